#include "codec/search/regex/superset.h"

#include "codec/search/regex/cost.h"
#include "codec/search/regex/perl_case.h"
#include "codec/search/source.h"

static const char digits[] = "0123456789";

struct superset_parser {
    struct pattern_source source;
    struct ast *ast;
    unsigned depth;
    bool saw_caseless; /* an option setting names i */
};

static uint32_t give_up(struct superset_parser *parser)
{
    return ast_fail(parser->ast, -ENOTSUP, "no superset");
}

static uint32_t nothing(struct superset_parser *parser)
{
    return ast_join(parser->ast, NODE_SEQUENCE, (struct ast_node_list){0});
}

static bool skip_past(struct pattern_source *source, const char *closer)
{
    for (; !source_ended(source); source->at++)
        if (source_accept(source, closer))
            return true;
    return false;
}

/* Whether a brace before this place may start a repeat. */
static bool sees_count(const struct pattern_source *source, size_t ahead)
{
    return is_one_of(source_peek(source, ahead), "0123456789, \t");
}

static uint32_t read_hexadecimal(struct superset_parser *parser)
{
    struct pattern_source *source = &parser->source;
    bool braced = source_accept(source, "{");
    uint32_t value = 0;
    size_t count = 0;
    for (;
         count < (braced ? 6U : 2U) && is_one_of(source_peek(source, 0), "0123456789abcdefABCDEF");
         count++) {
        uint32_t digit = fold_code_point(source_take(source));
        value = 16 * value + (digit <= '9' ? digit - '0' : digit - 'a' + 10);
    }
    if (count == 0 || value >= CHARACTER_STRAY || (braced && !source_accept(source, "}")))
        return give_up(parser);
    return value;
}

/* Reads what follows a backslash as one character, or gives up. */
static uint32_t read_escaped(struct superset_parser *parser)
{
    static const char names[] = "aefnrt", controls[] = "\a\x1b\f\n\r\t";
    if (source_ended(&parser->source))
        return give_up(parser);
    uint32_t character = source_take(&parser->source);
    if (is_one_of(character, names))
        return (uint8_t)controls[strchr(names, (int)character) - names];
    if (character == 'x')
        return read_hexadecimal(parser);
    if (character < 0x80 && character_in_class(character, CLASS_ALNUM))
        return give_up(parser);
    return character;
}

/* Adds the ASCII members of a class, or of its complement and then all that is not ASCII. */
static void add_ascii_class(struct charset_builder *set, enum character_class which, bool negated)
{
    for (uint32_t character = 0; character < 0x80; character++) {
        bool member =
            which == CLASS_COUNT ? word_character(character) : character_in_class(character, which);
        if (member != negated)
            charset_add_range(set, character, character);
    }
    if (negated)
        set->flags |= CHARSET_ALL_WIDE;
}

/* Reads an escape that stands for a class, if one comes next. Sets `*vague` for one whose members
 * are not known here. */
static bool read_class_escape(struct pattern_source *source, struct charset_builder *set,
                              bool *vague)
{
    int name = source_peek(source, 1);
    if (source_peek(source, 0) != '\\' || !is_one_of(name, "dDsSwWhHvVpP"))
        return false;
    source->at += 2;
    if (is_one_of(name, "dDsSwW")) {
        enum character_class which = is_one_of(name, "dD")   ? CLASS_DIGIT
                                     : is_one_of(name, "sS") ? CLASS_SPACE
                                                             : CLASS_COUNT;
        add_ascii_class(set, which, is_one_of(name, "DSW"));
        return true;
    }
    *vague = true;
    if (is_one_of(name, "pP") && !source_ended(source) && source_take(source) == '{')
        skip_past(source, "}");
    return true;
}

static uint32_t finish_set(struct superset_parser *parser, struct charset_builder *set, bool vague)
{
    if (set->ranges.size > 0 || (set->flags & CHARSET_NEGATED))
        set->flags |= CHARSET_ALL_WIDE;
    /* A character beyond ASCII may have a case within it, as U+212A has k. */
    if (set->ranges.size > 0 && parser->ast->case_rule != CASE_EXACT)
        vague = true;
    buffer_free(&set->ranges);
    if (vague)
        *set = (struct charset_builder){.flags = CHARSET_NEGATED | CHARSET_ALL_WIDE};
    return ast_set(parser->ast, set);
}

static uint32_t add_any_character(struct superset_parser *parser)
{
    return finish_set(parser, &(struct charset_builder){0}, true);
}

static uint32_t add_character(struct superset_parser *parser, uint32_t character)
{
    if (parser->ast->case_rule != CASE_EXACT && !perl_case_is_known(character))
        return add_any_character(parser);
    return ast_character(parser->ast, character);
}

static void read_named_class(struct superset_parser *parser, struct charset_builder *set,
                             bool *vague)
{
    struct pattern_source *source = &parser->source;
    struct bytes name = {source->text.data + source->at, 0};
    for (; is_one_of(source_peek(source, 0), "^abcdefghijklmnopqrstuvwxyz"); name.size++)
        source->at++;
    if (!source_accept(source, ":]"))
        give_up(parser);
    enum character_class which = character_class_named(name);
    if (which == CLASS_COUNT)
        *vague = true;
    else
        add_ascii_class(set, which, false);
}

static uint32_t read_member(struct superset_parser *parser)
{
    struct pattern_source *source = &parser->source;
    if (source_ended(source) ||
        (source_peek(source, 0) == '[' && is_one_of(source_peek(source, 1), ".=:")))
        return give_up(parser);
    return source_accept(source, "\\") ? read_escaped(parser) : source_take(source);
}

static uint32_t parse_class(struct superset_parser *parser)
{
    struct pattern_source *source = &parser->source;
    struct charset_builder set = {.flags = source_accept(source, "^") ? CHARSET_NEGATED : 0};
    bool vague = false;
    if (source_sees(source, "[:<:]]") || source_sees(source, "[:>:]]"))
        return give_up(parser);
    do {
        if (source_accept(source, "[:")) {
            read_named_class(parser, &set, &vague);
        } else if (!read_class_escape(source, &set, &vague)) {
            uint32_t first = read_member(parser);
            bool range = source_peek(source, 1) != ']' && source_accept(source, "-");
            charset_add_range(&set, first, range ? read_member(parser) : first);
        }
    } while (!parser->ast->status && !source_accept(source, "]"));
    return finish_set(parser, &set, vague || set.ranges.failed);
}

static uint32_t parse_escape(struct superset_parser *parser)
{
    struct pattern_source *source = &parser->source;
    struct charset_builder set = {0};
    bool vague = false;
    if (read_class_escape(source, &set, &vague))
        return finish_set(parser, &set, vague);
    int name = source_peek(source, 1);
    /* Perl's words are ASCII and its subject ends at invalid bytes, so these say nothing sure. */
    if (is_one_of(name, "bBAzZGK")) {
        source->at += 2;
        return nothing(parser);
    }
    if (is_one_of(name, "123456789RX") && !is_one_of(source_peek(source, 2), digits)) {
        source->at += 2;
        return ast_anything(parser->ast);
    }
    source->at++;
    return add_character(parser, read_escaped(parser));
}

/* Kept apart from the functions that recurse, so that their frames stay small. */
__attribute__((noinline)) static uint32_t parse_simple_atom(struct superset_parser *parser)
{
    if (source_sees(&parser->source, "\\"))
        return parse_escape(parser);
    uint32_t character = source_take(&parser->source);
    if (character == '[')
        return parse_class(parser);
    if (character == '.')
        return add_any_character(parser);
    if (character == '^' || character == '$')
        return ast_assert(parser->ast, character == '^' ? ASSERT_LINE_START : ASSERT_LINE_END);
    if (is_one_of(character, "*+?") || (character == '{' && sees_count(&parser->source, 0)))
        return give_up(parser);
    return add_character(parser, character);
}

enum group_kind {
    GROUP_PLAIN,
    GROUP_LOOK,
    GROUP_NEGATIVE_LOOK,
    GROUP_OPTIONS, /* (?i), already closed */
};

/* Reads what stands between an opening parenthesis and the group's first branch. */
static enum group_kind read_group_head(struct superset_parser *parser)
{
    struct pattern_source *source = &parser->source;
    if (!source_accept(source, "?") || source_accept(source, ">") || source_accept(source, "|"))
        return GROUP_PLAIN;
    if (source_accept(source, "=") || source_accept(source, "<="))
        return GROUP_LOOK;
    if (source_accept(source, "!") || source_accept(source, "<!"))
        return GROUP_NEGATIVE_LOOK;
    if (!source_sees(source, "<*") && (source_accept(source, "<") || source_accept(source, "P<"))) {
        skip_past(source, ">");
        return GROUP_PLAIN;
    }
    while (is_one_of(source_peek(source, 0), "imsnJU-^"))
        parser->saw_caseless |= source_take(source) == 'i';
    if (source_accept(source, ")"))
        return GROUP_OPTIONS;
    if (!source_accept(source, ":"))
        give_up(parser);
    return GROUP_PLAIN;
}

static uint32_t parse_choice(struct superset_parser *parser);

static uint32_t parse_group(struct superset_parser *parser)
{
    enum group_kind kind = read_group_head(parser);
    if (kind == GROUP_OPTIONS)
        return nothing(parser);
    if (parser->depth == PATTERN_NESTING_MAX)
        return give_up(parser);
    parser->depth++;
    uint32_t node = parse_choice(parser);
    parser->depth--;
    if (!source_accept(&parser->source, ")"))
        return give_up(parser);
    if (kind == GROUP_PLAIN)
        return node;
    return kind == GROUP_LOOK ? ast_look(parser->ast, node) : nothing(parser);
}

static uint32_t parse_repeat(struct superset_parser *parser, uint32_t node)
{
    struct pattern_source *source = &parser->source;
    unsigned least = 0, most = REPEAT_UNBOUNDED;
    if (source_accept(source, "+")) {
        least = 1;
    } else if (source_accept(source, "?")) {
        most = 1;
    } else if (source_sees(source, "{") && sees_count(source, 1)) {
        /* Versions of PCRE2 disagree on {,n} and on blanks. */
        source->at++;
        bool counted = source_number(source, &least);
        if (source_accept(source, ","))
            source_number(source, &most);
        else
            most = least;
        if (!counted || !source_accept(source, "}") || least > PATTERN_REPEAT_MAX || least > most ||
            most > REPEAT_UNBOUNDED)
            return give_up(parser);
    } else if (!source_accept(source, "*")) {
        return node;
    }
    if (!source_accept(source, "?"))
        source_accept(source, "+");
    return ast_repeat(parser->ast, node, least, most);
}

/* Appends all but the last character of \Q...\E, and returns that, for a repeat to apply to. */
static uint32_t parse_quoted(struct superset_parser *parser, struct ast_node_list *pieces)
{
    uint32_t node = 0;
    while (!source_ended(&parser->source) && !source_accept(&parser->source, "\\E")) {
        if (node)
            ast_append(parser->ast, pieces, node);
        node = add_character(parser, source_take(&parser->source));
    }
    return node ? node : give_up(parser);
}

static uint32_t parse_branch(struct superset_parser *parser)
{
    struct pattern_source *source = &parser->source;
    struct ast_node_list pieces = {0};
    while (!parser->ast->status && !source_ended(source) &&
           !is_one_of(source_peek(source, 0), "|)")) {
        uint32_t node = source_accept(source, "(")     ? parse_group(parser)
                        : source_accept(source, "\\Q") ? parse_quoted(parser, &pieces)
                                                       : parse_simple_atom(parser);
        ast_append(parser->ast, &pieces, parse_repeat(parser, node));
    }
    return ast_join(parser->ast, NODE_SEQUENCE, pieces);
}

static uint32_t parse_choice(struct superset_parser *parser)
{
    struct ast_node_list branches = {0};
    do
        ast_append(parser->ast, &branches, parse_branch(parser));
    while (!parser->ast->status && source_accept(&parser->source, "|"));
    return ast_join(parser->ast, NODE_CHOICE, branches);
}

bool superset_parse(struct bytes pattern, bool ignore_case, struct ast *ast)
{
    struct superset_parser parser = {.source = {.text = pattern}, .ast = ast};
    ast_init(ast, ignore_case ? CASE_FOLD : CASE_EXACT, NULL);
    uint32_t root = parse_choice(&parser);
    if (parser.saw_caseless && !ignore_case) {
        ast_free(ast);
        return superset_parse(pattern, true, ast);
    }
    return source_ended(&parser.source) && ast_finish(ast, root) == 0;
}
