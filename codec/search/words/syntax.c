#include "codec/search/words/syntax.h"

#include "codec/token.h"

#include <string.h>

enum {
    QUOTED_MAX = 24, /* characters of the line that an error shows */
};

/* A parsed part of an element, as Glushkov's construction sees it. It can be empty if `shortest`
 * is 0. */
struct fragment {
    uint64_t first, last, required;
    uint32_t shortest, longest;
};

struct element_parser {
    struct syntax *syntax;
    struct element *element;
    unsigned depth;
    unsigned exact_depth;
};

void syntax_complain(struct bytes line, size_t at, const char *what, struct error *error)
{
    uint32_t character;
    size_t column = 1, end = at;
    for (size_t i = 0; i < at; column++)
        i += character_decode(line.data + i, line.size - i, &character);
    for (size_t shown = 0; shown < QUOTED_MAX && end < line.size; shown++) {
        size_t size = character_decode(line.data + end, line.size - end, &character);
        if (!character_in_class(character, CLASS_PRINT))
            break;
        end += size;
    }
    if (end == at)
        error_format(error, "%s at character %zu", what, column);
    else
        error_format(error, "%s at character %zu: %.*s%s", what, column, (int)(end - at),
                     (const char *)line.data + at, end < line.size ? "..." : "");
}

static int refuse(const struct syntax *syntax, size_t at, const char *what)
{
    syntax_complain(syntax->line, at, what, syntax->error);
    return -EINVAL;
}

static int refuse_past_limit(const struct syntax *syntax, const char *what)
{
    syntax_complain(syntax->line, syntax->source.at, what, syntax->error);
    return -E2BIG;
}

static int peek(const struct syntax *syntax)
{
    return source_peek(&syntax->source, 0);
}

static bool at_operator(const struct syntax *syntax)
{
    return is_one_of(peek(syntax), ".#[]()<>|*+?{}");
}

static bool at_word_character(const struct syntax *syntax)
{
    const struct pattern_source *source = &syntax->source;
    enum token_class class = TOKEN_SEPARATOR;
    if (!source_ended(source))
        token_character(source->text.data + source->at, source->text.size - source->at, &class);
    return class != TOKEN_SEPARATOR;
}

int syntax_next(struct syntax *syntax)
{
    while (peek(syntax) != SOURCE_END) {
        if (at_operator(syntax) || at_word_character(syntax))
            return 1;
        size_t start = syntax->source.at;
        if (source_accept(&syntax->source, "\\") &&
            (peek(syntax) == SOURCE_END || at_word_character(syntax)))
            return refuse(syntax, start, "a backslash that escapes no punctuation");
        if (source_take(&syntax->source) >= CHARACTER_STRAY)
            return refuse(syntax, start, "a byte that is not UTF-8");
    }
    return 0;
}

struct bytes syntax_plain_word(struct syntax *syntax)
{
    size_t start = syntax->source.at;
    while (at_word_character(syntax))
        source_take(&syntax->source);
    if (at_operator(syntax))
        syntax->source.at = start;
    return (struct bytes){syntax->line.data + start, syntax->source.at - start};
}

static void link_positions(struct element *element, uint64_t from, uint64_t to)
{
    for (; from; from &= from - 1)
        element->follow[__builtin_ctzll(from)] |= to;
}

static void append(struct element *element, struct fragment *whole, struct fragment part)
{
    link_positions(element, whole->last, part.first);
    whole->first |= whole->shortest ? 0 : part.first;
    whole->last = part.last | (part.shortest ? 0 : whole->last);
    whole->required |= part.required;
    whole->shortest += part.shortest;
    bool unbounded = whole->longest == ELEMENT_UNBOUNDED || part.longest == ELEMENT_UNBOUNDED;
    whole->longest = unbounded ? ELEMENT_UNBOUNDED : whole->longest + part.longest;
}

static void loop(struct element *element, struct fragment *fragment)
{
    link_positions(element, fragment->last, fragment->first);
    fragment->longest = ELEMENT_UNBOUNDED;
}

static void make_optional(struct fragment *fragment)
{
    fragment->shortest = 0;
    fragment->required = 0;
}

static int add_position(struct element_parser *parser, struct fragment *atom)
{
    struct element *element = parser->element;
    if (element->position_count == WORDS_POSITIONS_MAX) {
        _Static_assert(WORDS_POSITIONS_MAX == 63, "the message names the limit");
        return refuse_past_limit(parser->syntax,
                                 "an element with operators or errors passes 63 characters");
    }
    uint64_t bit = (uint64_t)1 << ++element->position_count;
    element->exact |= parser->exact_depth ? bit : 0;
    *atom = (struct fragment){bit, bit, bit, 1, 1};
    return 0;
}

static int add_range(struct element_parser *parser, uint32_t low, uint32_t high)
{
    if (parser->element->range_count == SYNTAX_CLASS_MAX) {
        _Static_assert(SYNTAX_CLASS_MAX == 1024, "the message names the limit");
        return refuse_past_limit(parser->syntax,
                                 "the classes of an element pass 1024 characters and ranges");
    }
    return element_add_range(parser->element, parser->element->position_count, low, high);
}

static int parse_named_class(struct element_parser *parser, uint64_t bit)
{
    struct syntax *syntax = parser->syntax;
    const uint8_t *name = syntax->line.data + syntax->source.at + 2;
    const uint8_t *close = memmem(name, syntax->source.text.size - syntax->source.at - 2, ":]", 2);
    enum character_class which =
        close ? character_class_named((struct bytes){name, (size_t)(close - name)}) : CLASS_COUNT;
    if (which == CLASS_COUNT)
        return refuse(syntax, syntax->source.at, "an unknown class name");
    parser->element->named[which] |= bit;
    syntax->source.at = (size_t)(close + 2 - syntax->line.data);
    return 0;
}

static int parse_class_member(struct element_parser *parser, uint64_t bit)
{
    struct syntax *syntax = parser->syntax;
    size_t start = syntax->source.at;
    if (source_sees(&syntax->source, "[:"))
        return parse_named_class(parser, bit);
    uint32_t low = source_take(&syntax->source), high = low;
    int after_dash = source_peek(&syntax->source, 1);
    if (after_dash != SOURCE_END && after_dash != ']' && source_accept(&syntax->source, "-"))
        high = source_take(&syntax->source);
    if (low >= CHARACTER_STRAY || high >= CHARACTER_STRAY)
        return refuse(syntax, start, "a byte that is not UTF-8");
    if (high < low)
        return refuse(syntax, start, "a range that runs backwards");
    return add_range(parser, low, high);
}

static int parse_class(struct element_parser *parser, uint64_t bit)
{
    struct syntax *syntax = parser->syntax;
    size_t open = syntax->source.at++;
    if (source_accept(&syntax->source, "^"))
        parser->element->negated |= bit;
    if (peek(syntax) == ']')
        return refuse(syntax, open, "an empty class");
    while (!source_accept(&syntax->source, "]")) {
        if (peek(syntax) == SOURCE_END)
            return refuse(syntax, open, "an unclosed [");
        int status = parse_class_member(parser, bit);
        if (status)
            return status;
    }
    return 0;
}

static int parse_union(struct element_parser *parser, struct fragment *whole);

static int parse_group(struct element_parser *parser, struct fragment *group)
{
    struct syntax *syntax = parser->syntax;
    size_t open = syntax->source.at;
    bool exact = peek(syntax) == '<';
    if (parser->depth == SYNTAX_DEPTH_MAX) {
        _Static_assert(SYNTAX_DEPTH_MAX == 32, "the message names the limit");
        return refuse_past_limit(syntax, "groups nest more than 32 deep");
    }
    syntax->source.at++;
    parser->depth++;
    parser->exact_depth += exact;
    int status = parse_union(parser, group);
    parser->exact_depth -= exact;
    parser->depth--;
    if (status)
        return status;
    if (source_accept(&syntax->source, exact ? ">" : ")"))
        return group->first ? 0 : refuse(syntax, open, "an empty group");
    if (peek(syntax) != SOURCE_END && !at_operator(syntax))
        return refuse(syntax, syntax->source.at,
                      "a group must stay within one word, but is broken");
    return refuse(syntax, open, exact ? "an unclosed <" : "an unclosed (");
}

static int parse_atom(struct element_parser *parser, struct fragment *atom)
{
    struct syntax *syntax = parser->syntax;
    int byte = peek(syntax);
    if (byte == '(' || byte == '<')
        return parse_group(parser, atom);
    int status = add_position(parser, atom);
    if (status)
        return status;
    if (byte == '[')
        return parse_class(parser, atom->first);
    uint32_t character = source_take(&syntax->source);
    if (byte != '.' && byte != '#')
        return add_range(parser, character, character);
    parser->element->negated |= atom->first;
    if (byte == '#') {
        loop(parser->element, atom);
        make_optional(atom);
    }
    return 0;
}

static int parse_bounds(struct syntax *syntax, uint32_t *least, uint32_t *most)
{
    size_t open = syntax->source.at++;
    *least = 0;
    bool given = source_number(&syntax->source, least);
    *most = *least;
    if (source_accept(&syntax->source, ",")) {
        *most = ELEMENT_UNBOUNDED;
        given |= source_number(&syntax->source, most);
    }
    if (!given || !source_accept(&syntax->source, "}") || *most < *least || *most == 0)
        return refuse(syntax, open, "a count that is not {N}, {M,} or {M,N} with N above 0");
    return 0;
}

/* Spells out a counted atom by reading its text, which starts at `atom_at`, once for each copy. */
static int parse_counted(struct element_parser *parser, size_t atom_at, struct fragment *atom)
{
    struct syntax *syntax = parser->syntax;
    uint32_t least, most;
    int status = parse_bounds(syntax, &least, &most);
    size_t resume = syntax->source.at;
    uint32_t copies = most != ELEMENT_UNBOUNDED ? most : least ? least : 1;
    struct fragment whole = {0};
    for (uint32_t i = 0; !status && i < copies; i++) {
        if (i > 0) {
            syntax->source.at = atom_at;
            status = parse_atom(parser, atom);
        }
        if (most == ELEMENT_UNBOUNDED && i + 1 == copies)
            loop(parser->element, atom);
        if (i >= least)
            make_optional(atom);
        append(parser->element, &whole, *atom);
    }
    syntax->source.at = resume;
    *atom = whole;
    return status;
}

static int parse_repeated(struct element_parser *parser, struct fragment *atom)
{
    struct syntax *syntax = parser->syntax;
    size_t atom_at = syntax->source.at;
    int status = parse_atom(parser, atom);
    if (!status && peek(syntax) == '{')
        status = parse_counted(parser, atom_at, atom);
    for (; !status && is_one_of(peek(syntax), "*+?"); syntax->source.at++) {
        if (peek(syntax) != '?')
            loop(parser->element, atom);
        if (peek(syntax) != '+')
            make_optional(atom);
    }
    return status;
}

static int parse_sequence(struct element_parser *parser, struct fragment *whole)
{
    struct syntax *syntax = parser->syntax;
    *whole = (struct fragment){0};
    while (at_word_character(syntax) || is_one_of(peek(syntax), ".#[(<")) {
        struct fragment part = {0};
        int status = parse_repeated(parser, &part);
        if (status)
            return status;
        append(parser->element, whole, part);
    }
    if (is_one_of(peek(syntax), "*+?{"))
        return refuse(syntax, syntax->source.at, "a repetition with nothing to repeat");
    return 0;
}

static int parse_union(struct element_parser *parser, struct fragment *whole)
{
    int status = parse_sequence(parser, whole);
    while (!status && source_accept(&parser->syntax->source, "|")) {
        struct fragment branch;
        status = parse_sequence(parser, &branch);
        whole->first |= branch.first;
        whole->last |= branch.last;
        whole->required = 0;
        whole->shortest = branch.shortest < whole->shortest ? branch.shortest : whole->shortest;
        whole->longest = branch.longest > whole->longest ? branch.longest : whole->longest;
    }
    return status;
}

int syntax_element(struct syntax *syntax, struct element *element)
{
    struct element_parser parser = {.syntax = syntax, .element = element};
    size_t start = syntax->source.at;
    struct fragment whole;
    int status = parse_union(&parser, &whole);
    if (status)
        return status;
    if (at_operator(syntax))
        return refuse(syntax, syntax->source.at, "a closing bracket that nothing opened");
    if (!whole.first)
        return refuse(syntax, start, "a | with no word beside it");
    element->follow[0] = whole.first;
    element->last = whole.last | (whole.shortest == 0);
    element->required = whole.required;
    element->shortest = whole.shortest;
    element->longest = whole.longest;
    return 0;
}
