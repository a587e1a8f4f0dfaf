/* Reads the elements of a phrase, one at a time.
 *
 *     element  = sequence { "|" sequence }
 *     sequence = { atom [ "{" [ M ] [ "," [ N ] ] "}" ] { "*" | "+" | "?" } }
 *     atom     = word character | "." | "#" | "[" class "]" | "(" element ")" | "<" element ">"
 *
 * Any other character, and an operator after a backslash, separates elements as a space does. So
 * do the dots of ./ and ../. A dot also matches a dot, and + ? * or # between two letters or digits
 * also matches itself, so that addresses, versions and file names are found as they stand.
 */
#ifndef CODEC_SEARCH_WORDS_SYNTAX_H
#define CODEC_SEARCH_WORDS_SYNTAX_H

#include "codec/search/source.h"
#include "codec/search/words/element.h"

enum {
    SYNTAX_DEPTH_MAX = 32,
    SYNTAX_CLASS_MAX = 1024, /* characters and ranges listed in one element */
};

/* A phrase within the line that the user wrote, so that errors can point into that line. */
struct syntax {
    struct bytes line;
    struct pattern_source source; /* `line`, up to the end of the phrase */
    struct error *error;
    bool fixed, fold; /* as in words_options */
};

/* Moves to the next element. Returns 1 if there is one, 0 if not, or -EINVAL. */
int syntax_next(struct syntax *syntax);
/* If the element here is a word and no more, returns it and moves past it. Else it is empty. */
struct bytes syntax_plain_word(struct syntax *syntax);
/* Reads the element here into a zeroed `element`, which the caller frees even on failure. */
int syntax_element(struct syntax *syntax, struct element *element);

/* Says `what` is wrong at byte `at` of the line: by its number in characters, and by the text. */
void syntax_complain(struct bytes line, size_t at, const char *what, struct error *error);

#endif
