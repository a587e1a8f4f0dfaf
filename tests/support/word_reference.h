/* The meaning of --words, written for clarity and sharing no code with the product.
 *
 * It works on plain text, takes its characters from the C library, and tries every alignment.
 * Phrases are given as structures, so the product's parser is under test as well.
 */
#ifndef TESTS_SUPPORT_WORD_REFERENCE_H
#define TESTS_SUPPORT_WORD_REFERENCE_H

#include "codec/search/words/words.h"

#include <wchar.h>

enum {
    REFERENCE_ATOMS_MAX = 40,
    REFERENCE_FORMS_MAX = 8,
    REFERENCE_ELEMENTS_MAX = 6,
};

struct reference_atom {
    wchar_t low, high; /* the characters that it takes */
    bool negated, exact, optional, repeated;
};

/* One way to write an element out without unions and groups. */
struct reference_form {
    struct reference_atom atoms[REFERENCE_ATOMS_MAX];
    size_t count;
};

struct reference_element {
    struct reference_form forms[REFERENCE_FORMS_MAX];
    size_t count;
    bool plain; /* written as a bare word */
};

struct reference_phrase {
    struct reference_element elements[REFERENCE_ELEMENTS_MAX];
    size_t count;
};

struct reference_word {
    struct span span;
    const struct reference_spelling *spelling; /* shared by equal words */
};

/* A text cut into words. */
struct reference_text {
    struct bytes plain;
    struct reference_word *words;
    size_t count;
    struct reference_spelling *spellings;
};

struct reference_result {
    struct span *extents; /* in order, and joined where they share a word */
    size_t count;
    size_t matches; /* words that end one */
};

/* Borrows `plain`. */
void reference_text_init(struct reference_text *text, struct bytes plain);
void reference_text_free(struct reference_text *text);

/* How many elements are left when stopwords are skipped. Stopwords must be the options' own. */
size_t reference_length(const struct reference_phrase *phrase, const struct words_options *options);
/* The caller frees the extents. */
struct reference_result reference_search(struct reference_text *text,
                                         const struct reference_phrase *phrases, size_t count,
                                         const struct words_options *options);

/* Zeroed, it stands before the first line. */
struct reference_line {
    struct span span; /* without its newline */
    size_t number;
    size_t first_extent; /* of those that touch it */
};

/* Moves on to the next line that an extent touches. False if there is none. */
bool reference_next_line(struct bytes plain, const struct reference_result *result,
                         struct reference_line *line);

/* Appends the characters in UTF-8. */
void reference_put_wide(struct buffer *out, const wchar_t *characters, size_t count);
/* Decodes a word, and returns how many characters it has, up to `room`. */
size_t reference_widen(struct bytes word, wchar_t *out, size_t room);

#endif
