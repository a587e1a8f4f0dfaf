#include "codec/search/query/expression.h"

#include "codec/search/query/lexer.h"
#include "codec/search/words/finder.h"
#include "codec/search/words/syntax.h"

enum {
    NO_NODE = -1 /* a part of the query that holds no word to look for */
};

/* After a failure the next lexeme is the end, so the parser unwinds without further checks. */
struct expression_parser {
    struct bytes query;
    const struct words_options *options;
    bool ranked;
    struct expression *expression;
    struct lexeme next;
    unsigned depth;
    size_t terms_read;
    bool negated;
    int status;
    struct error *error;
};

static int stop(struct expression_parser *parser, int status)
{
    parser->status = status;
    parser->next.kind = LEXEME_END;
    return NO_NODE;
}

static int refuse(struct expression_parser *parser, int status, size_t at, const char *what)
{
    if (parser->status)
        return NO_NODE;
    syntax_complain(parser->query, at, what, parser->error);
    return stop(parser, status);
}

static bool accept(struct expression_parser *parser, enum lexeme_kind kind)
{
    if (parser->next.kind != kind)
        return false;
    parser->next = lexer_next(parser->query, parser->next.span.end, parser->options->fixed);
    return true;
}

static bool at_operand(const struct expression_parser *parser)
{
    enum lexeme_kind kind = parser->next.kind;
    return kind == LEXEME_OPEN || kind == LEXEME_ELEMENT || kind == LEXEME_PHRASE ||
           kind == LEXEME_UNCLOSED;
}

static int add_node(struct expression *expression, struct expression_node node)
{
    expression->nodes[expression->node_count] = node;
    return expression->node_count++;
}

static int combine(struct expression_parser *parser, bool all, int left, int right)
{
    if (left == NO_NODE || right == NO_NODE)
        return left == NO_NODE ? right : left;
    return add_node(
        parser->expression,
        (struct expression_node){all ? EXPRESSION_AND : EXPRESSION_OR, false, left, right});
}

static int parse_term(struct expression_parser *parser)
{
    struct expression *expression = parser->expression;
    struct span span = parser->next.span;
    _Static_assert(EXPRESSION_TERMS_MAX == 64, "the message names the limit");
    if (parser->terms_read++ == EXPRESSION_TERMS_MAX)
        return refuse(parser, -E2BIG, span.start, "the query passes 64 terms");
    struct words_options options = *parser->options;
    if (parser->next.kind == LEXEME_PHRASE)
        span = (struct span){span.start + 1, span.end - 1};
    else
        options.word_errors = options.near = 0;
    accept(parser, parser->next.kind);

    struct expression_term term = {.text = {parser->query.data + span.start, span.end - span.start},
                                   .negated = parser->negated};
    struct pattern *pattern;
    int status = pattern_create_within(parser->query, span, &options, &pattern, parser->error);
    if (status == -ENODATA)
        return NO_NODE;
    if (!status)
        status = words_finder_adopt(pattern, &term.finder, parser->error);
    if (status)
        return stop(parser, status);
    expression->terms[expression->term_count] = term;
    return add_node(expression, (struct expression_node){.kind = EXPRESSION_TERM,
                                                         .left = (int)expression->term_count++});
}

static int parse_query(struct expression_parser *parser);

static int parse_operand(struct expression_parser *parser)
{
    size_t at = parser->next.span.start;
    if (!at_operand(parser))
        return refuse(parser, -EINVAL, at, "a term is missing");
    if (parser->next.kind == LEXEME_UNCLOSED)
        return refuse(parser, -EINVAL, at, "an unclosed quote");
    if (!accept(parser, LEXEME_OPEN))
        return parse_term(parser);
    _Static_assert(EXPRESSION_DEPTH_MAX == 32, "the message names the limit");
    if (parser->depth == EXPRESSION_DEPTH_MAX)
        return refuse(parser, -E2BIG, at, "parentheses nest more than 32 deep");
    parser->depth++;
    int node = parse_query(parser);
    parser->depth--;
    return accept(parser, LEXEME_CLOSE) ? node : refuse(parser, -EINVAL, at, "an unclosed (");
}

static int parse_negation(struct expression_parser *parser)
{
    bool odd = false;
    while (accept(parser, LEXEME_NOT))
        odd = !odd;
    parser->negated ^= odd;
    int node = parse_operand(parser);
    parser->negated ^= odd;
    if (node != NO_NODE)
        parser->expression->nodes[node].inverted ^= odd;
    return node;
}

static int parse_item(struct expression_parser *parser)
{
    if (parser->next.kind == LEXEME_NOT)
        return parse_negation(parser);
    int node = parse_operand(parser);
    while (at_operand(parser))
        node = combine(parser, !parser->ranked, node, parse_operand(parser));
    return node;
}

static int parse_all(struct expression_parser *parser)
{
    int node = parse_item(parser);
    while (accept(parser, LEXEME_AND) || parser->next.kind == LEXEME_NOT || at_operand(parser))
        node = combine(parser, true, node, parse_item(parser));
    return node;
}

static int parse_query(struct expression_parser *parser)
{
    int node = parse_all(parser);
    while (accept(parser, LEXEME_OR))
        node = combine(parser, false, node, parse_all(parser));
    return node;
}

static bool has_wanted_term(const struct expression *expression)
{
    for (size_t i = 0; i < expression->term_count; i++)
        if (!expression->terms[i].negated)
            return true;
    return false;
}

int expression_parse(struct bytes query, const struct words_options *options, bool ranked,
                     struct expression *expression, struct error *error)
{
    *expression = (struct expression){0};
    if (query.size > EXPRESSION_SIZE_MAX)
        return error_set(error, -E2BIG, "a query can have at most %d bytes", EXPRESSION_SIZE_MAX);
    struct expression_parser parser = {
        query,         options, ranked, expression, .next = lexer_next(query, 0, options->fixed),
        .error = error};
    if (parser.next.kind == LEXEME_END)
        return error_set(error, -EINVAL, "the query is empty");
    expression->root = parse_query(&parser);
    if (parser.next.kind != LEXEME_END)
        refuse(&parser, -EINVAL, parser.next.span.start, "a ) that nothing opened");
    if (parser.status)
        return parser.status;
    if (expression->root == NO_NODE)
        return error_set(error, -EINVAL, "the query holds nothing but %s",
                         options->skip_stopwords ? "stopwords" : "punctuation");
    if (ranked && !has_wanted_term(expression))
        return error_set(error, -EINVAL, "--rank needs a term that is not under NOT");
    return 0;
}

void expression_free(struct expression *expression)
{
    for (size_t i = 0; i < expression->term_count; i++)
        expression->terms[i].finder->methods->destroy(expression->terms[i].finder);
    expression->term_count = 0;
}

/* Kleene's logic: with the truths in order, AND is the lesser and OR the greater. */
static int evaluate(const struct expression *expression, int index,
                    int (*holds)(void *context, size_t term), void *context)
{
    const struct expression_node *node = &expression->nodes[index];
    bool all = node->kind == EXPRESSION_AND;
    int truth = node->kind == EXPRESSION_TERM ? holds(context, (size_t)node->left)
                                              : evaluate(expression, node->left, holds, context);
    if (node->kind != EXPRESSION_TERM && truth >= 0 && truth != (all ? TRUTH_NO : TRUTH_YES)) {
        int other = evaluate(expression, node->right, holds, context);
        if (other < 0 || (all ? other < truth : other > truth))
            truth = other;
    }
    return truth >= 0 && node->inverted ? TRUTH_YES - truth : truth;
}

int expression_evaluate(const struct expression *expression,
                        int (*holds)(void *context, size_t term), void *context)
{
    return evaluate(expression, expression->root, holds, context);
}
