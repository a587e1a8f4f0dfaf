/* What lies on either side of a position in a line, and the assertions that depend on it. */
#ifndef CODEC_SEARCH_REGEX_CONTEXT_H
#define CODEC_SEARCH_REGEX_CONTEXT_H

#include "codec/search/fold.h"

enum assertion {
    ASSERT_NOTHING,
    ASSERT_LINE_START,
    ASSERT_LINE_END,
    ASSERT_WORD_START,     /* \< */
    ASSERT_WORD_END,       /* \> */
    ASSERT_WORD_EDGE,      /* \b */
    ASSERT_NO_WORD_EDGE,   /* \B */
    ASSERT_NO_WORD_BEFORE, /* the two sides of -w */
    ASSERT_NO_WORD_AFTER,
};

/* One side of a position. */
enum {
    CONTEXT_EDGE = 1,   /* ^ or $ holds */
    CONTEXT_FIRST = 2,  /* the very start of the line, where a byte-order mark may stand */
    CONTEXT_WORD = 4,   /* a word character for -w */
    CONTEXT_LETTER = 8, /* one for \b, which also takes a stray byte for its Latin-1 character */
    CONTEXT_COUNT = 16,
};

enum {
    BYTE_ORDER_MARK = 0xfeff,
    BYTE_ORDER_MARK_SIZE = 3,
};

/* The bits that an assertion looks at. */
unsigned assertion_context(enum assertion assertion);
bool assertion_holds(enum assertion assertion, unsigned before, unsigned after);

/* Those of the `wanted` word bits that a character has. */
unsigned context_of_character(uint32_t code_point, unsigned wanted);
/* The `wanted` bits on each side of `offset`, which may be inside a character. */
unsigned context_before(struct bytes line, size_t offset, bool exact_line_ends, unsigned wanted);
unsigned context_after(struct bytes line, size_t offset, bool exact_line_ends, unsigned wanted);

/* The size of the line's byte-order mark and of its final CR; each 0 if there is none. */
size_t line_mark_size(struct bytes line);
size_t line_return_size(struct bytes line);

/* The first offset at or after `offset` that is not inside a character. */
size_t line_next_boundary(struct bytes line, size_t offset);

#endif
