#include "codec/search/regex/posix.h"

#include "codec/search/normal.h"
#include "codec/search/regex/bracket.h"
#include "codec/search/regex/cost.h"
#include "codec/search/spellings.h"

static const char unmatched_open[] = "Unmatched ( or \\(";
static const char bad_interval[] = "Invalid content of \\{\\}";

struct posix_parser {
    struct pattern_source source;
    struct ast *ast;
    bool extended;
    bool any_form; /* some letter also matches in other spellings */
    unsigned depth;
    unsigned group_count;
    unsigned completed;             /* a bit for each group that a reference may name here */
    uint32_t groups[GROUP_MAX + 1]; /* their nodes */
};

struct bounds {
    unsigned least, most;
};

/* The length of the operator `symbol` if it comes next, or 0. Basic patterns put a backslash before
 * each of ( ) { } | + and ?. */
static size_t operator_size(const struct posix_parser *parser, char symbol)
{
    if (parser->extended || symbol == '*')
        return source_peek(&parser->source, 0) == symbol;
    return source_sees(&parser->source, (const char[]){'\\', symbol, 0}) ? 2 : 0;
}

static bool accept_operator(struct posix_parser *parser, char symbol)
{
    size_t size = operator_size(parser, symbol);
    parser->source.at += size;
    return size > 0;
}

static bool at_branch_end(const struct posix_parser *parser)
{
    return source_ended(&parser->source) || operator_size(parser, '|') ||
           (parser->depth > 0 && operator_size(parser, ')'));
}

/* Reads what follows an opening brace. In an extended pattern, a brace that starts nothing like an
 * interval is an ordinary character; before the first atom, so is one that starts a bad one. */
static bool read_interval(struct posix_parser *parser, bool after_atom, struct bounds *bounds)
{
    struct pattern_source *source = &parser->source;
    *bounds = (struct bounds){0, UINT32_MAX};
    bool has_least = source_number(source, &bounds->least);
    bool has_comma = source_accept(source, ",");
    if (has_comma)
        source_number(source, &bounds->most);
    else
        bounds->most = bounds->least;
    bool closed = accept_operator(parser, '}');
    if (!closed || !(has_least || has_comma) || bounds->least > bounds->most) {
        if (!parser->extended && !closed && source_ended(source))
            ast_fail(parser->ast, -EINVAL, "Unmatched \\{");
        else if (!parser->extended || (after_atom && (closed || source_sees(source, ","))))
            ast_fail(parser->ast, -EINVAL, bad_interval);
        return false;
    }
    bool unbounded = bounds->most == UINT32_MAX;
    if ((unbounded ? bounds->least : bounds->most) > PATTERN_REPEAT_MAX)
        ast_fail(parser->ast, -E2BIG, "Regular expression too big: a count is over 32767");
    if (unbounded)
        bounds->most = REPEAT_UNBOUNDED;
    return true;
}

static bool read_repeat(struct posix_parser *parser, bool after_atom, struct bounds *bounds)
{
    size_t start = parser->source.at;
    if (accept_operator(parser, '*'))
        *bounds = (struct bounds){0, REPEAT_UNBOUNDED};
    else if (accept_operator(parser, '+'))
        *bounds = (struct bounds){1, REPEAT_UNBOUNDED};
    else if (accept_operator(parser, '?'))
        *bounds = (struct bounds){0, 1};
    else if (accept_operator(parser, '{') && !read_interval(parser, after_atom, bounds))
        parser->source.at = start;
    return parser->source.at > start && !parser->ast->status;
}

/* In an extended pattern, repeats may follow no atom. They then apply to `anchor`, if that is ^ or
 * $, and else to nothing. */
static uint32_t parse_idle_repeats(struct posix_parser *parser, uint32_t anchor, bool apply)
{
    struct bounds bounds;
    while (parser->extended && read_repeat(parser, false, &bounds)) {
        if (apply)
            anchor = ast_repeat(parser->ast, anchor, bounds.least, bounds.most);
        /* grep takes the parenthesis for the atom that the operator lacks. */
        bool was_interval = parser->source.text.data[parser->source.at - 1] == '}';
        if (!was_interval && parser->depth > 0 && operator_size(parser, ')'))
            return ast_fail(parser->ast, -EINVAL, unmatched_open);
    }
    return anchor;
}

/* Reads an anchor, if one comes next. */
static enum assertion read_anchor(struct posix_parser *parser, bool starts_branch)
{
    static const struct {
        const char *text;
        enum assertion assertion;
    } escapes[] = {
        {"\\<", ASSERT_WORD_START},   {"\\>", ASSERT_WORD_END},   {"\\b", ASSERT_WORD_EDGE},
        {"\\B", ASSERT_NO_WORD_EDGE}, {"\\`", ASSERT_LINE_START}, {"\\'", ASSERT_LINE_END},
    };
    struct pattern_source *source = &parser->source;
    if ((parser->extended || starts_branch) && source_accept(source, "^"))
        return ASSERT_LINE_START;
    if (source_accept(source, "$")) {
        if (parser->extended || at_branch_end(parser))
            return ASSERT_LINE_END;
        source->at--;
    }
    for (size_t i = 0; source_sees(source, "\\") && i < sizeof escapes / sizeof *escapes; i++)
        if (source_accept(source, escapes[i].text))
            return escapes[i].assertion;
    return ASSERT_NOTHING;
}

static uint32_t parse_escape(struct posix_parser *parser)
{
    struct ast *ast = parser->ast;
    if (source_ended(&parser->source))
        return ast_fail(ast, -EINVAL, "Trailing backslash");
    uint32_t character = source_take(&parser->source);
    if (character == ')' && !parser->extended)
        return ast_fail(ast, -EINVAL, "Unmatched ) or \\)");
    if (character >= '1' && character <= '9') {
        if (!(parser->completed >> (character - '0') & 1))
            return ast_fail(ast, -EINVAL, "Invalid back reference");
        return ast_reference(ast, parser->groups[character - '0']);
    }
    if (!is_one_of(character, "wWsS"))
        return ast_character(ast, character);
    struct charset_builder set = {.flags = is_one_of(character, "WS") ? CHARSET_NEGATED : 0};
    charset_add_class(&set, is_one_of(character, "wW") ? CLASS_ALNUM : CLASS_SPACE);
    if (is_one_of(character, "wW"))
        charset_add_range(&set, '_', '_');
    ast->by_characters = true;
    return ast_set(ast, &set);
}

static uint32_t add_string(struct ast *ast, struct bytes text)
{
    struct ast_node_list characters = {0};
    for (struct pattern_source source = {.text = text}; !source_ended(&source);)
        ast_append(ast, &characters, ast_character(ast, source_take(&source)));
    return ast_join(ast, NODE_SEQUENCE, characters);
}

/* Reads an ordinary character or, if they have other spellings, all up to `end`. */
static uint32_t parse_letter(struct posix_parser *parser, size_t end)
{
    struct pattern_source *source = &parser->source;
    struct buffer spellings = {0};
    struct ast_node_list choices = {0};
    struct bytes cluster = {source->text.data + source->at, end - source->at};
    if (parser->any_form && spellings_of_cluster(cluster, &spellings)) {
        source->at = end;
        for (struct bytes rest = buffer_bytes(&spellings), one; source_next_line(&rest, &one);)
            ast_append(parser->ast, &choices, add_string(parser->ast, one));
    }
    if (spellings.failed)
        ast_fail(parser->ast, -ENOMEM, error_cause(-ENOMEM));
    buffer_free(&spellings);
    return choices.first ? ast_join(parser->ast, NODE_CHOICE, choices)
                         : ast_character(parser->ast, source_take(source));
}

/* The end of the letter here and its marks. A repeat after a mark applies to that mark alone. */
static size_t letter_end(const struct posix_parser *parser)
{
    struct posix_parser after = *parser;
    after.source.at = cluster_end(parser->source.text, parser->source.at);
    for (const char *repeat = "*+?{"; *repeat; repeat++) {
        if (operator_size(&after, *repeat)) {
            after.source.at = parser->source.at;
            source_take(&after.source);
            break;
        }
    }
    return after.source.at;
}

/* Kept apart from the functions that recurse, so that their frames stay small. */
__attribute__((noinline)) static uint32_t parse_simple_atom(struct posix_parser *parser)
{
    if (parser->any_form && !is_one_of(source_peek(&parser->source, 0), "\\[."))
        return parse_letter(parser, letter_end(parser));
    uint32_t character = source_take(&parser->source);
    if (character == '\\')
        return parse_escape(parser);
    if (character == '[')
        return bracket_parse(&parser->source, parser->ast);
    if (character == '.')
        return ast_set(parser->ast, &(struct charset_builder){.flags = CHARSET_NEGATED});
    return ast_character(parser->ast, character);
}

static void parse_branches(struct posix_parser *parser, struct ast_node_list *branches);

static uint32_t parse_group(struct posix_parser *parser)
{
    if (parser->depth == PATTERN_NESTING_MAX)
        return ast_fail_too_deep(parser->ast);
    unsigned number = ++parser->group_count;
    struct ast_node_list branches = {0};
    parser->depth++;
    parse_branches(parser, &branches);
    parser->depth--;
    if (!accept_operator(parser, ')'))
        return ast_fail(parser->ast, -EINVAL, unmatched_open);
    uint32_t node = ast_join(parser->ast, NODE_CHOICE, branches);
    if (number > GROUP_MAX)
        return node;
    parser->completed |= 1U << number;
    return parser->groups[number] = ast_group(parser->ast, node, number);
}

/* An anchor, or an atom with its repeats. An operator that stands where an atom should is taken
 * for an ordinary character. */
static uint32_t parse_piece(struct posix_parser *parser, bool starts_branch)
{
    enum assertion anchor = read_anchor(parser, starts_branch);
    if (anchor != ASSERT_NOTHING)
        return parse_idle_repeats(parser, ast_assert(parser->ast, anchor),
                                  assertion_context(anchor) & CONTEXT_EDGE);
    bool by_characters = parser->ast->by_characters;
    uint32_t node = accept_operator(parser, '(') ? parse_group(parser) : parse_simple_atom(parser);
    struct bounds bounds;
    while (read_repeat(parser, true, &bounds)) {
        node = ast_repeat(parser->ast, node, bounds.least, bounds.most);
        if (bounds.most == 0)
            parser->ast->by_characters = by_characters; /* the atom is gone without a trace */
    }
    return node;
}

static uint32_t parse_branch(struct posix_parser *parser)
{
    struct ast_node_list pieces = {0};
    parse_idle_repeats(parser, 0, false);
    while (!parser->ast->status && !at_branch_end(parser))
        ast_append(parser->ast, &pieces, parse_piece(parser, pieces.first == 0));
    return ast_join(parser->ast, NODE_SEQUENCE, pieces);
}

static void parse_branches(struct posix_parser *parser, struct ast_node_list *branches)
{
    unsigned before = parser->completed, after = before;
    do {
        parser->completed = before;
        ast_append(parser->ast, branches, parse_branch(parser));
        after |= parser->completed;
    } while (!parser->ast->status && accept_operator(parser, '|'));
    parser->completed = after;
}

static uint32_t parse_fixed(struct posix_parser *parser)
{
    struct ast_node_list characters = {0};
    while (!parser->ast->status && !source_ended(&parser->source))
        ast_append(parser->ast, &characters,
                   parse_letter(parser, cluster_end(parser->source.text, parser->source.at)));
    return ast_join(parser->ast, NODE_SEQUENCE, characters);
}

int posix_parse(struct bytes patterns, const struct matcher_options *options, struct ast *ast)
{
    enum matcher_syntax syntax = options->syntax;
    struct ast_node_list branches = {0};
    struct bytes pattern;
    for (size_t number = 1; source_next_line(&patterns, &pattern); number++) {
        struct posix_parser parser = {.source = {.text = pattern},
                                      .ast = ast,
                                      .extended = syntax == MATCHER_EXTENDED,
                                      .any_form =
                                          !options->exact_line_ends && spellings_vary(pattern)};
        if (syntax == MATCHER_FIXED)
            ast_append(ast, &branches, parse_fixed(&parser));
        else
            parse_branches(&parser, &branches);
        if (ast->status == -EINVAL && (number > 1 || patterns.size > 0))
            source_name_in_error(ast->error, number);
        if (ast->status)
            return ast->status;
    }
    return ast_finish(ast, ast_join(ast, NODE_CHOICE, branches));
}
