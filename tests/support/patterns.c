#include "tests/support/patterns.h"

#include "codec/search/regex/context.h"
#include "codec/search/source.h"

#include <stdio.h>
#include <stdlib.h>

#define PICK(random, items) ((items)[random_below(random, sizeof(items) / sizeof *(items))])

enum {
    SHOWN_MAX = 400
};

/* clang-format off */
static const char *const odd[] = {
    "é", "É", "я", "Я", "ſ", "ı", "İ", "\xe2\x84\xaa", "ß", "ẞ", "σ", "ς", "Σ", "北", "京",
    "—", "’", "\xc2\xa0", "\xe2\x80\x83", "😀", "\xe9", "\xff", "\xc3", "\xa9", "\xe5\x8c",
    "\xd7", "\r", "\r\n", "\n\xef\xbb\xbf", "\t", "*", "[", "]", "(", ")", "{", "}", "^",
    "$", "\\", "+", "?", "|", "\n\n", "S", "K", "I", "٣",
};
/* clang-format on */

struct maker {
    struct random *random;
    struct bytes text;
    enum matcher_syntax syntax;
    struct buffer *out;
    bool whole_words;
    unsigned repeats; /* around what is being made */
};

static bool chance(struct random *random, size_t percent)
{
    return random_below(random, 100) < percent;
}

void patterns_awkward_text(struct random *random, size_t size, struct buffer *out)
{
    static const char *const usual[] = {"a", "a",  "a",   "b", "b", "c",  "ab", "A", "B",
                                        " ", " ",  " ",   "_", "-", "1",  "0",  ".", "\n",
                                        "s", "\n", "the", "k", "i", "aa", "Z"};
    bool shrinks = false; /* a letter of this line is shorter in upper case */
    for (size_t end = out->size + size; out->size < end && !out->failed;) {
        if (random_below(random, 200) == 0)
            buffer_put_u8(out, 0);
        const char *item = chance(random, 85) ? PICK(random, usual) : PICK(random, odd);
        buffer_put_string(out, item);
        shrinks = !strchr(item, '\n') && (shrinks || strstr("ſı", item));
        /* grep -i goes wrong if such a line ends inside a character, or any line two bytes in. */
        if ((shrinks && (uint8_t)item[0] >= 0xc0 && strlen(item) == 1) ||
            ((uint8_t)item[0] >= 0xe0 && strlen(item) == 2))
            buffer_put_u8(out, 'a');
    }
}

/* A stretch of one line. */
static struct bytes cut_text(struct maker *maker, size_t size_max, bool at_any_byte)
{
    struct bytes text = maker->text;
    size_t start = random_below(maker->random, text.size);
    if (chance(maker->random, 40))
        for (size_t i = 0; i < 40 && word_character_before(text, start); i++)
            start--;
    size_t end = start, limit = start + 1 + random_below(maker->random, size_max);
    while (end < text.size && end < limit && text.data[end] != '\n')
        end++;
    if (chance(maker->random, 40))
        for (size_t i = 0; i < 40 && end > start && word_character_at(text, end); i++)
            end = line_next_boundary(text, end + 1);
    if (!at_any_byte) {
        start = line_next_boundary(text, start);
        end = line_next_boundary(text, end);
    }
    return (struct bytes){text.data + start, end - start};
}

static void put_literal(struct maker *maker, struct bytes bytes, bool with_strays)
{
    static const char *const specials[] = {[MATCHER_BASIC] = "\\.*[^$",
                                           [MATCHER_EXTENDED] = "\\.*[^$+?(){|",
                                           [MATCHER_FIXED] = "",
                                           [MATCHER_PERL] = "\\.*[^$+?(){|"};
    for (struct pattern_source source = {.text = bytes}; !source_ended(&source);) {
        uint8_t encoded[CHARACTER_SIZE_MAX];
        uint32_t character = source_take(&source);
        if (character >= CHARACTER_STRAY && !with_strays)
            character = 'a';
        if (is_one_of(character, specials[maker->syntax]))
            buffer_put_u8(maker->out, '\\');
        buffer_put(maker->out, encoded, character_encode(character, encoded));
    }
}

/* Appends operators written as in an extended pattern. */
static void put_operators(struct maker *maker, const char *text)
{
    for (; *text; text++) {
        if (maker->syntax == MATCHER_BASIC && is_one_of(*text, "(){}|+?"))
            buffer_put_u8(maker->out, '\\');
        buffer_put_u8(maker->out, (uint8_t)*text);
    }
}

static void put_class(struct maker *maker)
{
    static const char *const whole[] = {".",     ".",     "\\w",      "\\W",   "\\s",
                                        "\\S",   "[a-z]", "[A-Z]",    "[0-9]", "[]a]",
                                        "[^]a]", "[a-]",  "[A-Za-z_]"};
    static const char *const perl[] = {"\\d",    "\\D",     "\\h",   "\\pL",    "\\p{Lu}",
                                       "[\\w-]", "[^\\s]",  "\\x61", "\\x{e9}", "[а-я]",
                                       "\\t",    "[^\\W_]", "\\R"};
    static const char *const members[] = {
        "a",         "b",         "A",         "s",         "k",         "_",         " ",
        ".",         "é",         "Я",         "北",        "a-c",       "A-Z",       "0-9",
        "h-t",       "!-/",       "[:alpha:]", "[:upper:]", "[:lower:]", "[:digit:]", "[:space:]",
        "[:punct:]", "[:alnum:]", "[:blank:]", "[:print:]", "[:cntrl:]", "[:graph:]", "[:xdigit:]"};
    struct random *random = maker->random;
    if (chance(random, 55)) {
        bool own = maker->syntax == MATCHER_PERL && chance(random, 40);
        buffer_put_string(maker->out, own ? PICK(random, perl) : PICK(random, whole));
        return;
    }
    buffer_put_string(maker->out, chance(random, 25) ? "[^" : "[");
    for (size_t count = 1 + random_below(random, 3); count > 0; count--)
        buffer_put_string(maker->out, PICK(random, members));
    buffer_put_u8(maker->out, ']');
}

static void put_anchor(struct maker *maker)
{
    static const char *const posix[] = {"\\<", "\\>", "\\b", "\\B"};
    static const char *const perl[] = {"\\b",    "\\B",    "\\K",       "(?i)", "(?=a)", "(?!b)",
                                       "(?<=a)", "(?<! )", "(?=.*the)", "\\z",  "\\A",   "(?-i)"};
    if (maker->syntax == MATCHER_PERL)
        buffer_put_string(maker->out, PICK(maker->random, perl));
    else if (!maker->whole_words)
        buffer_put_string(maker->out, PICK(maker->random, posix));
}

static void put_choice(struct maker *maker, unsigned depth);

static void put_piece(struct maker *maker, unsigned depth)
{
    static const char *const repeats[] = {"*",   "*",    "+",     "+",     "?",  "?",
                                          "{2}", "{2,}", "{1,3}", "{0,2}", "{0}"};
    static const char *const perl_heads[] = {"?:", "?>", "?i:", ""};
    struct random *random = maker->random;
    size_t kind = random_below(random, 100);
    bool repeated = chance(random, 35);
    maker->repeats += repeated;
    if (kind < 50) {
        size_t before = maker->out->size;
        put_literal(maker, cut_text(maker, chance(random, 60) ? 1 : 5, false), false);
        if (maker->out->size == before)
            buffer_put_u8(maker->out, 'b');
    } else if (kind < 85 || depth == 0) {
        put_class(maker);
    } else {
        put_operators(maker, "(");
        if (maker->syntax == MATCHER_PERL)
            buffer_put_string(maker->out, PICK(random, perl_heads));
        put_choice(maker, depth - 1);
        put_operators(maker, ")");
    }
    maker->repeats -= repeated;
    if (repeated)
        put_operators(maker, PICK(random, repeats));
    if (repeated && maker->syntax == MATCHER_PERL && chance(random, 25))
        put_operators(maker, chance(random, 50) ? "?" : "+");
}

/* Anchors stay out of repeats, where the C library behind grep gets them wrong. */
static void put_choice(struct maker *maker, unsigned depth)
{
    struct random *random = maker->random;
    for (bool more = true; more;) {
        if (!maker->repeats && chance(random, 10))
            buffer_put_u8(maker->out, '^');
        size_t count = chance(random, 3) ? 0 : 1 + random_below(random, 4);
        for (size_t i = 0; i <= count; i++) {
            if (!maker->repeats && chance(random, 8))
                put_anchor(maker);
            if (i < count)
                put_piece(maker, depth);
        }
        if (!maker->repeats && chance(random, 10))
            buffer_put_u8(maker->out, '$');
        more = chance(random, 22);
        put_operators(maker, more ? "|" : "");
    }
}

/* One group that is not repeated, and a reference to it. */
static void put_reference(struct maker *maker)
{
    put_operators(maker, "(");
    put_piece(maker, 0);
    put_operators(maker, ")");
    if (chance(maker->random, 60))
        put_piece(maker, 0);
    buffer_put_string(maker->out, "\\1");
    if (chance(maker->random, 30))
        put_piece(maker, 0);
}

static void put_mistake(struct maker *maker)
{
    static const char *const mistakes[] = {"[a", "[[:word]", "[[:nope:]]", "[z-a]", "[:alpha:]"};
    static const char *const operators[] = {"(a", "a{2,1}", "\\2", "a{99999}"};
    if (chance(maker->random, 50))
        buffer_put_string(maker->out, PICK(maker->random, mistakes));
    else
        put_operators(maker, PICK(maker->random, operators));
}

static void put_pattern(struct maker *maker, bool literal, bool alone)
{
    struct random *random = maker->random;
    if (literal) {
        bool at_any_byte = chance(random, maker->syntax == MATCHER_PERL || !alone ? 5 : 70);
        put_literal(maker, cut_text(maker, chance(random, 70) ? 8 : 60, at_any_byte), at_any_byte);
    } else if (chance(random, 1)) {
        put_mistake(maker);
    } else if (alone && chance(random, 8)) {
        put_reference(maker);
    } else {
        put_choice(maker, 2);
    }
    buffer_put_u8(maker->out, '\n');
}

void patterns_random(struct random *random, struct bytes text, struct matcher_options *options,
                     struct buffer *out)
{
    *options = (struct matcher_options){.syntax = (enum matcher_syntax)random_below(random, 4),
                                        .exact_line_ends = true};
    options->ignore_case = chance(random, 25);
    options->whole_words = chance(random, 25);
    options->whole_lines = !options->whole_words && chance(random, 10);
    struct maker maker = {random, text, options->syntax, out, options->whole_words, 0};
    bool literal = options->syntax == MATCHER_FIXED || chance(random, 25);
    size_t count = 1;
    if (options->syntax != MATCHER_PERL && chance(random, 20))
        count = 2 + random_below(random, chance(random, 70) ? 3 : 30);
    for (size_t i = 0; i < count; i++)
        put_pattern(&maker, literal || (count > 4 && i > 2), count == 1);
}

struct pattern_flags patterns_flags(const struct matcher_options *options)
{
    static const char syntaxes[] = "GEFP";
    struct pattern_flags flags;
    snprintf(flags.text, sizeof flags.text, "-aU%c%s%s%s", syntaxes[options->syntax],
             options->ignore_case ? "i" : "", options->whole_words ? "w" : "",
             options->whole_lines ? "x" : "");
    return flags;
}

void patterns_show(const char *label, struct bytes bytes)
{
    fprintf(stderr, "  %s '", label);
    for (size_t i = 0; i < bytes.size && i < SHOWN_MAX; i++) {
        uint8_t byte = bytes.data[i];
        if (byte == '\n' || byte == '\\')
            fputs(byte == '\n' ? "\\n" : "\\\\", stderr);
        else if (byte < ' ' || byte > '~' || byte == '\'' || byte == '%')
            fprintf(stderr, "\\%03o", byte);
        else
            fputc(byte, stderr);
    }
    fputs("'\n", stderr);
}

size_t patterns_query_count(size_t usual)
{
    const char *count = getenv("SCDC_TEST_QUERIES");
    return count ? strtoul(count, NULL, 10) : usual;
}
