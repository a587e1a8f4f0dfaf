/* A need: a Boolean formula of literals and tests on words that every matching line satisfies.
 *
 * Search looks it up in the vocabulary in place of the pattern. It is a necessary condition only:
 * one that is too weak costs time, and one that is too strong loses matches.
 */
#ifndef CODEC_SEARCH_NEED_H
#define CODEC_SEARCH_NEED_H

#include "codec/buffer.h"

enum need_kind {
    NEED_NOTHING, /* any line may match */
    NEED_LITERAL, /* the line holds these bytes, which may span tokens */
    NEED_WORD,    /* the line holds a TOKEN_WORD token that passes a test */
    NEED_ALL,     /* every part holds */
    NEED_ANY,     /* at least one part holds */
};

struct need_literal {
    struct bytes text; /* not empty, no newline; may start or end inside a character */
    bool fold_case;    /* characters are compared through fold_code_point */
    /* The match has no word character, in the sense of grep -w, just before or just after it. */
    bool bounded_left, bounded_right;
};

struct need_word {
    /* Finds the first word that passes among `words`, where each is followed by a newline. Returns
     * the offset of any byte in it, or words.size if none passes. Called from many threads. When
     * in doubt, a word passes. Tokens of other classes may be among them, and may pass or not. */
    size_t (*find)(const void *context, struct bytes words);
    const void *context;
    /* Optional: a literal that every passing word contains, to rule most words out cheaply. */
    struct need_literal hint;
    /* Optional, of the part of a word that makes it pass: */
    size_t size_min;     /* it has at least so many bytes */
    bool ignores_digits; /* it has no digit */
};

/* Owned by whoever built it, and unchanged while a search runs. */
struct need {
    enum need_kind kind;
    struct need_literal literal;
    struct need_word word;
    const struct need *parts;
    size_t part_count;
};

#endif
