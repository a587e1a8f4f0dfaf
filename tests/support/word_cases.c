#include "tests/support/word_cases.h"

#include <string.h>

enum {
    STOCK_SIZE = 600,
    WORD_LENGTH_MAX = 12, /* of what an element is made from */
};

static const wchar_t LETTERS[] = L"aaeettoonnsAET_7éÉжЖ";
static const wchar_t CJK_LETTERS[] = L"北京";
static const char STOPWORDS[] = "a, to\nÉ e ON";

static bool one_in(struct random *random, size_t count)
{
    return random_below(random, count) == 0;
}

static wchar_t random_letter(struct random *random)
{
    return LETTERS[random_below(random, wcslen(LETTERS))];
}

static void put_letters(struct random *random, size_t count, size_t kinds, struct buffer *out)
{
    while (count--)
        reference_put_wide(out, &LETTERS[random_below(random, kinds)], 1);
}

/* The earlier in the stock, the shorter and plainer. */
static void put_stock_word(size_t index, struct buffer *out)
{
    struct random spelling = {index + 1};
    size_t length = 1 + random_below(&spelling, index < 20 ? 2 : 7);
    put_letters(&spelling, length, index % 4 == 3 ? wcslen(LETTERS) : 11, out);
}

static size_t skewed(struct random *random, size_t bound)
{
    return random_below(random, 1 + random_below(random, 1 + random_below(random, bound)));
}

/* Other forms of the letters, other scripts, and what --fold sees through. */
static void put_typeset_word(struct random *random, struct buffer *out)
{
    static const char *const parts[] = {"e\u0301",
                                        "E\u0301",
                                        "\u0301",
                                        "\u00ad",
                                        "\u00ad\n",
                                        "-\n",
                                        "-\r\n  ",
                                        "\u2010\n",
                                        "\u200d",
                                        "_",
                                        "\uff41",
                                        "\u1ec7",
                                        "\u00ea\u0323",
                                        "e\u0323\u0302",
                                        "\u304c",
                                        "\u304b\u3099",
                                        "\uff76\uff9e",
                                        "\u30ac",
                                        "\u0e19\u0e49\u0e33",
                                        "\u0e01\u0e34",
                                        "\u0928\u094d",
                                        "\ud55c",
                                        "\u1112\u1161\u11ab",
                                        "\uf963",
                                        "\u5317\u200b\u4eac",
                                        "\u5317",
                                        "\ufb06"};
    for (size_t count = 1 + random_below(random, 3); count--;) {
        if (one_in(random, 2))
            put_stock_word(skewed(random, STOCK_SIZE), out);
        buffer_put_string(out, parts[random_below(random, sizeof parts / sizeof *parts)]);
    }
    if (one_in(random, 2))
        put_stock_word(skewed(random, STOCK_SIZE), out);
}

static void put_word(struct random *random, enum word_cases_kind kind, struct buffer *out)
{
    if (kind == WORD_CASES_TYPESET && one_in(random, 30)) {
        put_typeset_word(random, out);
    } else if (one_in(random, 25)) {
        put_letters(random, one_in(random, 60) ? 150 : 8, wcslen(LETTERS), out);
    } else if (kind != WORD_CASES_SPACED && one_in(random, 12)) {
        for (size_t parts = 1 + random_below(random, 3); parts--;) {
            if (one_in(random, 3))
                put_stock_word(skewed(random, STOCK_SIZE), out);
            else
                reference_put_wide(out, &CJK_LETTERS[random_below(random, 2)], 1);
        }
    } else {
        put_stock_word(skewed(random, STOCK_SIZE), out);
    }
}

static void put_separator(struct random *random, enum word_cases_kind kind, struct buffer *out)
{
    static const char *const separators[] = {"\n", "\n", ", ",     "\r\n", "!\n\n", "  ",
                                             "-",  "'",  " \n\t ", "—",    "-\n"};
    if (one_in(random, 1500))
        buffer_put(out, &"\0\xff\xc3\xe5\x8c"[random_below(random, 4)], 2);
    else if (kind != WORD_CASES_SPACED && one_in(random, 10))
        buffer_put_string(out,
                          (const char *[]){".", ".", ". ", " .", "+"}[random_below(random, 5)]);
    else if (one_in(random, 4))
        buffer_put_string(out,
                          separators[random_below(random, sizeof separators / sizeof(char *))]);
    else
        buffer_put_u8(out, ' ');
}

void word_cases_text(struct random *random, size_t size, enum word_cases_kind kind,
                     struct buffer *out)
{
    for (size_t end = out->size + size; out->size < end && !out->failed;) {
        /* A recurring seed makes a recurring phrase. */
        struct random saying = {1000 + skewed(random, 80)};
        struct random *source = one_in(random, 3) ? &saying : random;
        for (size_t count = 1 + random_below(source, 6); count--;) {
            put_word(source, kind, out);
            put_separator(source, kind, out);
        }
    }
}

struct words_options word_cases_options(struct random *random)
{
    struct words_options options = {.ignore_case = one_in(random, 3)};
    if (one_in(random, 3))
        options.errors = 1 + (uint32_t)random_below(random, 2);
    if (options.errors && one_in(random, 3)) {
        options.errors++;
        options.costs.insertion = 1 + (uint32_t)random_below(random, 3);
        options.costs.deletion = 1 + (uint32_t)random_below(random, 3);
        options.costs.substitution = 2 + (uint32_t)random_below(random, 3);
    }
    if (one_in(random, 4))
        options.word_errors = 1 + (uint32_t)random_below(random, 2);
    if (one_in(random, 5))
        options.near = 4 + (uint32_t)random_below(random, options.errors ? 3 : 12);
    if (one_in(random, 4)) {
        options.skip_stopwords = options.own_stopwords = true;
        options.stopwords = (struct bytes){(const uint8_t *)STOPWORDS, sizeof STOPWORDS - 1};
    }
    return options;
}

struct writer {
    struct random *random;
    struct reference_element *element;
    struct buffer *out;
    bool exact;
};

static void add_to_forms(struct writer *writer, size_t first, size_t end,
                         struct reference_atom atom)
{
    atom.exact = writer->exact;
    for (size_t i = first; i < end; i++) {
        struct reference_form *form = &writer->element->forms[i];
        form->atoms[form->count++] = atom;
    }
}

static void add_atom(struct writer *writer, struct reference_atom atom)
{
    add_to_forms(writer, 0, writer->element->count, atom);
}

/* Writes (L|XY) or L(XY)?, which doubles the forms. */
static void write_choice(struct writer *writer, wchar_t letter)
{
    struct reference_element *element = writer->element;
    wchar_t others[] = {random_letter(writer->random), random_letter(writer->random)};
    bool is_union = one_in(writer->random, 2);
    size_t count = element->count;
    memcpy(element->forms + count, element->forms, count * sizeof *element->forms);
    element->count *= 2;
    add_to_forms(writer, 0, is_union ? count : 2 * count,
                 (struct reference_atom){.low = letter, .high = letter});
    for (size_t i = 0; i < 2; i++)
        add_to_forms(writer, count, 2 * count,
                     (struct reference_atom){.low = others[i], .high = others[i]});
    buffer_put_string(writer->out, is_union ? "(" : "");
    reference_put_wide(writer->out, &letter, 1);
    buffer_put_string(writer->out, is_union ? "|" : "(");
    reference_put_wide(writer->out, others, 2);
    buffer_put_string(writer->out, is_union ? ")" : ")?");
}

static void write_repeated(struct writer *writer, wchar_t letter)
{
    static const struct {
        const char *text;
        size_t required, optional;
        bool endless;
    } kinds[] = {{"*", 0, 1, true},    {"+", 1, 1, true},      {"?", 0, 1, false},
                 {"{1,}", 1, 1, true}, {"{1,3}", 1, 2, false}, {"{2}", 2, 0, false}};
    size_t kind = random_below(writer->random, sizeof kinds / sizeof *kinds);
    reference_put_wide(writer->out, &letter, 1);
    buffer_put_string(writer->out, kinds[kind].text);
    for (size_t i = 0; i < kinds[kind].required + kinds[kind].optional; i++) {
        bool optional = i >= kinds[kind].required;
        add_atom(writer, (struct reference_atom){letter, letter, .optional = optional,
                                                 .repeated = optional && kinds[kind].endless});
    }
}

static void write_class(struct writer *writer, wchar_t letter)
{
    bool negated = one_in(writer->random, 2);
    wchar_t low = negated ? random_letter(writer->random) : letter;
    wchar_t range[] = {low, '-', low + (wchar_t)random_below(writer->random, 5)};
    buffer_put_string(writer->out, negated ? "[^" : "[");
    reference_put_wide(writer->out, range, 3);
    buffer_put_string(writer->out, "]");
    add_atom(writer, (struct reference_atom){range[0], range[2], .negated = negated});
}

static void write_operator(struct writer *writer, wchar_t letter)
{
    size_t kind = random_below(writer->random, 5);
    if (kind == 0 && writer->element->count < REFERENCE_FORMS_MAX) {
        write_choice(writer, letter);
    } else if (kind <= 1) {
        write_repeated(writer, letter);
    } else if (kind == 2) {
        write_class(writer, letter);
    } else {
        bool run = kind == 3;
        buffer_put_string(writer->out, run ? "#" : ".");
        add_atom(writer,
                 (struct reference_atom){.negated = true, .optional = run, .repeated = run});
    }
}

static void write_element(struct writer *writer, struct bytes word)
{
    struct random *random = writer->random;
    wchar_t letters[WORD_LENGTH_MAX];
    size_t length = reference_widen(word, letters, WORD_LENGTH_MAX);
    if (one_in(random, 8))
        letters[random_below(random, length)] = random_letter(random);
    bool fancy = one_in(random, 3);
    size_t exact_from = fancy && one_in(random, 2) ? random_below(random, length) : length;
    size_t exact_last = exact_from + random_below(random, 1 + length - exact_from);
    writer->element->count = 1;
    writer->element->plain = exact_from == length;
    for (size_t i = 0; i < length; i++) {
        writer->exact |= i == exact_from;
        buffer_put_string(writer->out, i == exact_from ? "<" : "");
        if (fancy && one_in(random, 4)) {
            write_operator(writer, letters[i]);
            writer->element->plain = false;
        } else {
            reference_put_wide(writer->out, &letters[i], 1);
            add_atom(writer, (struct reference_atom){.low = letters[i], .high = letters[i]});
        }
        if (writer->exact && (i == exact_last || i + 1 == length)) {
            buffer_put_string(writer->out, ">");
            writer->exact = false;
        }
    }
}

/* `least` and `most` count stopwords too. */
static void make_phrase(struct random *random, const struct reference_text *text, size_t least,
                        size_t most, struct reference_phrase *phrase, struct buffer *written)
{
    memset(phrase, 0, sizeof *phrase);
    phrase->count = least + random_below(random, 1 + most - least);
    size_t at = random_below(random, text->count);
    for (size_t i = 0; i < phrase->count; i++) {
        struct span span = text->words[at % text->count].span;
        at += one_in(random, 12) ? 2 : 1;
        if (i > 0)
            buffer_put_string(written, one_in(random, 6) ? "\\., " : " ");
        struct writer writer = {random, &phrase->elements[i], written, false};
        write_element(&writer,
                      (struct bytes){text->plain.data + span.start, span.end - span.start});
    }
}

void word_cases_phrase(struct random *random, const struct reference_text *text,
                       const struct words_options *options, struct reference_phrase *phrase,
                       struct buffer *written)
{
    size_t start = written->size, least = 1 + options->word_errors;
    size_t most = options->near ? 4 : one_in(random, 4) ? least : REFERENCE_ELEMENTS_MAX;
    do {
        written->size = start;
        make_phrase(random, text, least, most, phrase, written);
    } while (reference_length(phrase, options) < least);
}
