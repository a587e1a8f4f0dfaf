#include "codec/search/words/syntax.h"

#include "codec/search/words/split.h"

#include <string.h>

enum {
    QUOTED_MAX = 24,        /* characters of the line that an error shows */
    RANGE_FOLDED_MAX = 512, /* characters; --fold takes a wider range as it stands */
};
#define UNBOUNDED UINT32_MAX

/* A parsed part of an element, as Glushkov's construction sees it. It can be empty if `shortest`
 * is 0. */
struct fragment {
    uint64_t first, last, required;
    uint32_t shortest;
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

/* For what may be text that was pasted. Returns -EINVAL. */
static int refuse_operator(const struct syntax *syntax, size_t at, const char *what)
{
    syntax_complain(syntax->line, at, what, syntax->error);
    if (syntax->error) {
        struct error cause = *syntax->error;
        error_format(syntax->error, "%s (%s-F turns operators off)", cause.text,
                     at < syntax->line.size && syntax->line.data[at] == '*'
                         ? "# stands for any letters, and "
                         : "");
    }
    return -EINVAL;
}

static int refuse_past_limit(const struct syntax *syntax, const char *what)
{
    syntax_complain(syntax->line, syntax->source.at, what, syntax->error);
    return -E2BIG;
}

/* The next byte, as far as it may be an operator. */
static int peek(const struct syntax *syntax)
{
    int byte = source_peek(&syntax->source, 0);
    return syntax->fixed && byte != SOURCE_END ? 0 : byte;
}

static bool at_operator(const struct syntax *syntax)
{
    return is_one_of(peek(syntax), ".#[]()<>|*+?{}");
}

static unsigned properties_at(const struct syntax *syntax, size_t at)
{
    return at < syntax->source.text.size ? character_take(syntax->source.text, &at) : 0;
}

static bool at_word_start(const struct syntax *syntax)
{
    return properties_at(syntax, syntax->source.at) & (CHARACTER_WORD | CHARACTER_CJK);
}

static bool at_word_character(const struct syntax *syntax)
{
    return properties_at(syntax, syntax->source.at) &
           (syntax->fold ? IN_RUN : IN_RUN & ~CHARACTER_INVISIBLE);
}

int syntax_next(struct syntax *syntax)
{
    while (peek(syntax) != SOURCE_END) {
        if (source_accept(&syntax->source, "./") || source_accept(&syntax->source, "../"))
            continue;
        if (at_operator(syntax) || at_word_start(syntax))
            return 1;
        size_t start = syntax->source.at;
        if (peek(syntax) == '\\' && source_accept(&syntax->source, "\\") &&
            (peek(syntax) == SOURCE_END || at_word_start(syntax)))
            return refuse_operator(syntax, start, "a backslash that escapes no punctuation");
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

/* Takes a cluster and gives it in normal form. Of one that is so already it takes only a character,
 * so that a repetition applies to a vowel sign alone. */
static size_t take_normal(struct syntax *syntax, int32_t normal[CLUSTER_NORMAL_MAX])
{
    struct pattern_source *source = &syntax->source, typed = *source;
    struct span cluster = {source->at, cluster_end(source->text, source->at)};
    size_t count = cluster_normalize(span_text(source->text, cluster), syntax->fold, normal);
    size_t same = 0;
    while (same < count && typed.at < cluster.end && source_take(&typed) == (uint32_t)normal[same])
        same++;
    if (same == count && typed.at == cluster.end) {
        source_take(source);
        return 1;
    }
    source->at = cluster.end;
    return count;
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
}

static void loop(struct element *element, struct fragment *fragment)
{
    link_positions(element, fragment->last, fragment->first);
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
        static const char what[] = "an element with operators or errors passes 63 characters";
        if (parser->syntax->fixed)
            return refuse_past_limit(parser->syntax, what);
        refuse_operator(parser->syntax, parser->syntax->source.at, what);
        return -E2BIG;
    }
    uint64_t bit = (uint64_t)1 << ++element->position_count;
    element->exact |= parser->exact_depth ? bit : 0;
    *atom = (struct fragment){bit, bit, bit, 1};
    return 0;
}

static int add_range(struct element_parser *parser, uint32_t low, uint32_t high)
{
    if (parser->element->range_count == SYNTAX_CLASS_MAX) {
        _Static_assert(SYNTAX_CLASS_MAX == 1024, "the message names the limit");
        return refuse_past_limit(parser->syntax,
                                 "the classes of an element pass 1024 characters and ranges");
    }
    parser->element->has_cjk |= character_properties(low) & CHARACTER_CJK;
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

/* What a class is compared with has been folded, so it gets the folded forms of its members. */
static int add_folded_members(struct element_parser *parser, uint32_t low, uint32_t high)
{
    int status = 0;
    for (uint32_t member = low; member <= high && high - low < RANGE_FOLDED_MAX && !status;
         member++) {
        uint8_t text[CHARACTER_SIZE_MAX];
        int32_t folded[CLUSTER_NORMAL_MAX];
        if ((character_properties(member) & CHARACTER_FOLDS) &&
            cluster_normalize((struct bytes){text, character_encode(member, text)}, true, folded) ==
                1)
            status = add_range(parser, (uint32_t)folded[0], (uint32_t)folded[0]);
    }
    return status;
}

/* A letter and its marks are one member if they compose. */
static uint32_t take_member(struct syntax *syntax)
{
    struct pattern_source *source = &syntax->source;
    struct span cluster = {source->at, cluster_end(source->text, source->at)};
    int32_t normal[CLUSTER_NORMAL_MAX];
    if (!at_word_start(syntax) ||
        cluster_normalize(span_text(source->text, cluster), false, normal) != 1)
        return source_take(source);
    source->at = cluster.end;
    return (uint32_t)normal[0];
}

static int parse_class_member(struct element_parser *parser, uint64_t bit)
{
    struct syntax *syntax = parser->syntax;
    size_t start = syntax->source.at;
    if (source_sees(&syntax->source, "[:"))
        return parse_named_class(parser, bit);
    uint32_t low = take_member(syntax), high = low;
    int after_dash = source_peek(&syntax->source, 1);
    if (after_dash != SOURCE_END && after_dash != ']' && source_accept(&syntax->source, "-"))
        high = take_member(syntax);
    if (low >= CHARACTER_STRAY || high >= CHARACTER_STRAY)
        return refuse(syntax, start, "a byte that is not UTF-8");
    if (high < low)
        return refuse(syntax, start, "a range that runs backwards");
    int status = add_range(parser, low, high);
    return status || !syntax->fold ? status : add_folded_members(parser, low, high);
}

static int parse_class(struct element_parser *parser, uint64_t bit)
{
    struct syntax *syntax = parser->syntax;
    size_t open = syntax->source.at++;
    if (source_accept(&syntax->source, "^"))
        parser->element->negated |= bit;
    if (peek(syntax) == ']')
        return refuse_operator(syntax, open, "an empty class");
    while (!source_accept(&syntax->source, "]")) {
        if (peek(syntax) == SOURCE_END)
            return refuse_operator(syntax, open, "an unclosed [");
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
        return group->first ? 0 : refuse_operator(syntax, open, "an empty group");
    if (peek(syntax) != SOURCE_END && !at_operator(syntax))
        return refuse_operator(syntax, syntax->source.at,
                               "a group must stay within one word, but is broken");
    return refuse_operator(syntax, open, exact ? "an unclosed <" : "an unclosed (");
}

/* Whether the underscore that has just been read may be at the edge of a word. */
static bool is_outer_underscore(const struct syntax *syntax)
{
    static const char inner[] = "#[]{}*+?";
    struct bytes text = syntax->source.text;
    size_t start = syntax->source.at, end = start;
    while (start > 0 && text.data[start - 1] == '_')
        start--;
    while (end < text.size && text.data[end] == '_')
        end++;
    uint32_t before = 0;
    if (start > 0)
        character_around(text, start - 1, &before);
    return !((character_properties(before) & (CHARACTER_WORD | CHARACTER_MARK)) ||
             is_one_of(before, inner)) ||
           !((properties_at(syntax, end) & CHARACTER_WORD) ||
             (end < text.size && is_one_of(text.data[end], inner)));
}

static int parse_letter(struct element_parser *parser, struct fragment *whole)
{
    int32_t normal[CLUSTER_NORMAL_MAX];
    size_t count = take_normal(parser->syntax, normal);
    *whole = (struct fragment){0};
    for (size_t i = 0; i < count; i++) {
        struct fragment part;
        int status = add_position(parser, &part);
        if (!status)
            status = add_range(parser, (uint32_t)normal[i], (uint32_t)normal[i]);
        if (status)
            return status;
        if (normal[i] == '_' && parser->syntax->fold && is_outer_underscore(parser->syntax))
            make_optional(&part);
        append(parser->element, whole, part);
    }
    return 0;
}

/* Whether the operator here has a letter or digit on both sides. */
static bool is_within_name(const struct syntax *syntax)
{
    size_t at = syntax->source.at;
    return at > 0 && at + 1 < syntax->source.text.size && word_character_before(syntax->line, at) &&
           word_character_at(syntax->source.text, at + 1);
}

static void match_itself(struct element *element, int operator, uint64_t position)
{
    static const char all[] = ELEMENT_PUNCTUATION;
    element->itself[strchr(all, operator) - all] |= position;
    element->punctuation |= position;
}

static int parse_atom(struct element_parser *parser, struct fragment *atom)
{
    struct syntax *syntax = parser->syntax;
    int byte = peek(syntax);
    if (byte == '(' || byte == '<')
        return parse_group(parser, atom);
    if (!is_one_of(byte, "[.#"))
        return parse_letter(parser, atom);
    int status = add_position(parser, atom);
    if (status)
        return status;
    if (byte == '[')
        return parse_class(parser, atom->first);
    if (byte == '.' || is_within_name(syntax))
        match_itself(parser->element, byte, atom->first);
    syntax->source.at++;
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
        *most = UNBOUNDED;
        given |= source_number(&syntax->source, most);
    }
    if (!given || !source_accept(&syntax->source, "}") || *most < *least || *most == 0)
        return refuse_operator(syntax, open,
                               "a count that is not {N}, {M,} or {M,N} with N above 0");
    return 0;
}

/* Spells out a counted atom by reading its text, which starts at `atom_at`, once for each copy. */
static int parse_counted(struct element_parser *parser, size_t atom_at, struct fragment *atom)
{
    struct syntax *syntax = parser->syntax;
    uint32_t least, most;
    int status = parse_bounds(syntax, &least, &most);
    size_t resume = syntax->source.at;
    uint32_t copies = most != UNBOUNDED ? most : least ? least : 1;
    struct fragment whole = {0};
    for (uint32_t i = 0; !status && atom->first && i < copies; i++) {
        if (i > 0) {
            syntax->source.at = atom_at;
            status = parse_atom(parser, atom);
        }
        if (most == UNBOUNDED && i + 1 == copies)
            loop(parser->element, atom);
        if (i >= least)
            make_optional(atom);
        append(parser->element, &whole, *atom);
    }
    syntax->source.at = resume;
    *atom = whole;
    return status;
}

/* Lets the repetition here also stand for itself. */
static int append_operator(struct element_parser *parser, struct fragment *whole)
{
    struct fragment itself;
    int status = add_position(parser, &itself);
    if (status)
        return status;
    match_itself(parser->element, peek(parser->syntax), itself.first);
    parser->element->only_punctuation |= itself.first;
    make_optional(&itself);
    append(parser->element, whole, itself);
    return 0;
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
        if (is_within_name(syntax))
            status = append_operator(parser, atom);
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
        return refuse_operator(syntax, syntax->source.at, "a repetition with nothing to repeat");
    return 0;
}

static int parse_union(struct element_parser *parser, struct fragment *whole)
{
    int status = parse_sequence(parser, whole);
    while (!status && !parser->syntax->fixed && source_accept(&parser->syntax->source, "|")) {
        struct fragment branch;
        status = parse_sequence(parser, &branch);
        whole->first |= branch.first;
        whole->last |= branch.last;
        whole->required = 0;
        whole->shortest = branch.shortest < whole->shortest ? branch.shortest : whole->shortest;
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
        return refuse_operator(syntax, syntax->source.at, "a closing bracket that nothing opened");
    if (!whole.first)
        return refuse_operator(syntax, start, "a | with no word beside it");
    element->follow[0] = whole.first;
    element->last = whole.last | (whole.shortest == 0);
    element->required = whole.required;
    element->shortest = whole.shortest;
    return 0;
}
