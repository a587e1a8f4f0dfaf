#include "codec/search/query/habits.h"

#include "codec/search/query/lexer.h"
#include "codec/search/source.h"

enum {
    SHOWN_MAX = 64 /* bytes of a term that a hint repeats */
};

/* The term if it is short and printable, else `example`. */
static struct bytes shown(struct bytes term, const char *example)
{
    bool fits = term.size <= SHOWN_MAX;
    for (struct pattern_source source = {.text = term}; fits && !source_ended(&source);)
        fits = character_in_class(source_take(&source), CLASS_PRINT);
    return fits ? term : bytes_of_string(example);
}

static bool follows_word(struct bytes term, size_t at)
{
    return at > 0 && word_character_before(term, at);
}

static bool is_wildcard(struct bytes term, size_t at)
{
    return follows_word(term, at) &&
           (term.data[at] == '*' || (term.data[at] == '%' && at + 1 == term.size &&
                                     !is_one_of(term.data[at - 1], "0123456789")));
}

static void explain_wildcards(struct bytes term, struct error *hint)
{
    char meant[SHOWN_MAX + 1] = "";
    term = shown(term, "exam*");
    for (size_t at = 0; at < term.size; at++)
        meant[at] = (char)(is_wildcard(term, at) ? '#' : term.data[at]);
    error_format(hint, "the wildcard for any letters is #: type %s for %.*s", meant, (int)term.size,
                 (const char *)term.data);
}

static bool explain_korean(struct bytes term, struct error *hint)
{
    uint32_t last = 0;
    for (struct pattern_source source = {.text = term}; !source_ended(&source);)
        last = source_take(&source);
    if (last < 0xac00 || last > 0xd7a3) /* the syllables of Hangul */
        return false;
    term = shown(term, "word");
    error_format(hint, "a Korean word includes its particles; type %.*s# to allow any",
                 (int)term.size, (const char *)term.data);
    return true;
}

/* As in [ERROR], libstdc++6 and C#.NET. */
static bool is_operator_in_name(struct bytes term, size_t at)
{
    uint8_t byte = term.data[at], next = at + 1 < term.size ? term.data[at + 1] : 0;
    if (byte == '[' && at == 0)
        return term.data[term.size - 1] == ']' && !memchr(term.data, '-', term.size);
    return follows_word(term, at) && (is_one_of(byte, "([<{") || (byte == '+' && next == '+') ||
                                      (byte == '#' && next == '.'));
}

/* Two or three numbers with dots between them. */
static bool explain_version(struct bytes term, struct error *hint)
{
    size_t dots = 0;
    for (size_t at = 0; at < term.size; at++) {
        bool is_inner_dot = term.data[at] == '.' && at > 0 && at + 1 < term.size;
        if (!is_inner_dot && !is_one_of(term.data[at], "0123456789"))
            return false;
        dots += is_inner_dot;
    }
    if (dots < 1 || dots > 2 || term.size > SHOWN_MAX)
        return false;
    error_format(hint, "a version with a prefix, as in v%.*s, is one word; type #%.*s to allow any",
                 (int)term.size, (const char *)term.data, (int)term.size, (const char *)term.data);
    return true;
}

/* `term` has no blanks. */
static bool explain_term(struct bytes term, struct error *hint)
{
    bool has_union = memchr(term.data, '|', term.size);
    for (size_t at = 0; at < term.size; at++) {
        uint8_t byte = term.data[at];
        if (is_wildcard(term, at))
            explain_wildcards(term, hint);
        else if (byte == '?' && follows_word(term, at))
            error_format(hint, "? makes the letter before it optional; a dot stands for any one "
                               "letter, and -F turns operators off");
        else if (byte == '~' && follows_word(term, at))
            error_format(hint,
                         "~ is no operator; -k N allows typos, and --near=N words in between");
        else if (is_operator_in_name(term, at) && !has_union)
            error_format(hint, "%c is an operator; -F takes the text as it stands", byte);
        else if (byte == '.' && at > 0 && term.data[at - 1] == '.' && follows_word(term, at - 1))
            error_format(hint, "each dot stands for a letter; -F takes the text as it stands");
        else
            continue;
        return true;
    }
    return explain_korean(term, hint) || explain_version(term, hint);
}

/* A lone hyphen before a quote or a parenthesis does not parse, so only words get here. */
static bool explain_operator(struct bytes term, struct error *hint)
{
    static const char *const names[][2] = {{"and", "AND"}, {"or", "OR"}, {"not", "NOT"}};
    if (term.size > 1 && is_one_of(term.data[0], "-!") && word_character_at(term, 1)) {
        struct bytes word = shown((struct bytes){term.data + 1, term.size - 1}, "word");
        error_format(
            hint, "%c before a word is ignored; type NOT %.*s to leave out the files that have it",
            term.data[0], (int)word.size, (const char *)word.data);
        return true;
    }
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        if (bytes_equal(term, bytes_of_string(names[i][0]))) {
            error_format(hint, "\"%s\" was looked for as a word; the operator is %s", names[i][0],
                         names[i][1]);
            return true;
        }
    }
    return false;
}

static struct bytes text_of(struct bytes text, struct lexeme lexeme)
{
    size_t quote = lexeme.kind == LEXEME_PHRASE;
    return (struct bytes){text.data + lexeme.span.start + quote,
                          lexeme.span.end - lexeme.span.start - 2 * quote};
}

/* Terms come before operators: in "salt and pep*", the word "and" may well be meant. */
bool habits_explain(struct bytes text, bool is_query, struct error *hint)
{
    struct lexeme lexeme = lexer_next(text, 0, !is_query);
    bool has_operator = false;
    for (; lexeme.kind != LEXEME_END; lexeme = lexer_next(text, lexeme.span.end, !is_query)) {
        struct bytes part = text_of(text, lexeme);
        if (lexeme.kind == LEXEME_PHRASE
                ? habits_explain(part, false, hint)
                : lexeme.kind == LEXEME_ELEMENT && explain_term(part, hint))
            return true;
        if (is_query && lexeme.kind == LEXEME_ELEMENT && !has_operator)
            has_operator = explain_operator(part, hint);
    }
    return has_operator;
}
