#include "codec/search/query/lexer.h"

#include "codec/search/source.h"

/* The size of the blank at `at`, or 0. Chinese and Japanese keyboards type U+3000 for a space. */
static size_t blank_at(struct bytes query, size_t at)
{
    struct pattern_source source = {query, at};
    bool blank = !source_ended(&source) &&
                 (source_accept(&source, "\u3000") || source_accept(&source, "\u00a0") ||
                  is_one_of(source_take(&source), " \t\n\v\f\r"));
    return blank ? source.at - at : 0;
}

/* Whether an element cannot go on at `at`, whatever its parentheses. */
static bool at_break(struct bytes query, size_t at)
{
    return at == query.size || blank_at(query, at) || query.data[at] == '"';
}

static bool at_element_end(struct bytes query, size_t at)
{
    return at_break(query, at) || query.data[at] == ')';
}

/* The operator at `at`, or LEXEME_ELEMENT. */
static struct lexeme operator_at(struct bytes query, size_t at)
{
    static const char *const names[] = {
        [LEXEME_AND] = "AND", [LEXEME_OR] = "OR", [LEXEME_NOT] = "NOT"};
    for (enum lexeme_kind kind = LEXEME_AND; kind <= LEXEME_NOT; kind++) {
        size_t size = strlen(names[kind]), end = at + size;
        if (end <= query.size && !memcmp(query.data + at, names[kind], size) &&
            (at_element_end(query, end) || query.data[end] == '('))
            return (struct lexeme){kind, {at, end}};
    }
    return (struct lexeme){LEXEME_ELEMENT, {at, at}};
}

/* A parenthesis belongs to an element, as in (whale|shark) or (un)?kind, if it closes before any
 * blank and either holds a union or has more of the element behind it. */
static bool opens_element(struct bytes query, size_t at)
{
    size_t depth = 0;
    bool has_union = false;
    for (; !at_break(query, at); at++) {
        has_union |= query.data[at] == '|';
        depth += query.data[at] == '(';
        if (query.data[at] == ')' && --depth == 0)
            return has_union || (!at_element_end(query, at + 1) &&
                                 operator_at(query, at + 1).kind == LEXEME_ELEMENT);
    }
    return false;
}

static size_t element_end(struct bytes query, size_t at)
{
    for (size_t depth = 0; !at_break(query, at); at++) {
        if (query.data[at] == '\\' && at + 1 < query.size)
            at++;
        else if (query.data[at] == '(')
            depth++;
        else if (query.data[at] == ')' && depth-- == 0)
            break;
    }
    return at;
}

static struct lexeme phrase_at(struct bytes query, size_t start)
{
    for (size_t at = start + 1; at < query.size; at++) {
        if (query.data[at] == '"')
            return (struct lexeme){LEXEME_PHRASE, {start, at + 1}};
        at += query.data[at] == '\\';
    }
    return (struct lexeme){LEXEME_UNCLOSED, {start, query.size}};
}

static struct lexeme fixed_element_at(struct bytes query, size_t start)
{
    size_t end = start;
    while (end < query.size && !blank_at(query, end))
        end++;
    return (struct lexeme){LEXEME_ELEMENT, {start, end}};
}

struct lexeme lexer_next(struct bytes query, size_t at, bool fixed)
{
    while (blank_at(query, at))
        at += blank_at(query, at);
    if (at == query.size)
        return (struct lexeme){LEXEME_END, {at, at}};
    if (fixed)
        return fixed_element_at(query, at);
    if (query.data[at] == '"')
        return phrase_at(query, at);
    if (query.data[at] == ')')
        return (struct lexeme){LEXEME_CLOSE, {at, at + 1}};
    if (query.data[at] == '(' && !opens_element(query, at))
        return (struct lexeme){LEXEME_OPEN, {at, at + 1}};
    struct lexeme lexeme = operator_at(query, at);
    if (lexeme.kind == LEXEME_ELEMENT)
        lexeme.span.end = element_end(query, at);
    return lexeme;
}
