/* The few strings of which one must stand at a place in every match, as far as they are known.
 *
 * They grow as an expression is read from left to right, and then become literals of its need.
 */
#ifndef CODEC_SEARCH_REGEX_LITERAL_SET_H
#define CODEC_SEARCH_REGEX_LITERAL_SET_H

#include "codec/search/regex/ast.h"

enum {
    STRAND_LENGTH_MAX = 128
};

struct strand {
    uint32_t keys[STRAND_LENGTH_MAX];
    size_t length;
    /* No word character comes before it, or after it. */
    bool bounded_left, bounded_right;
    bool after_word_edge; /* \b stands before it */
};

struct strands {
    size_t count;
    bool saw_assertion;
    struct strand items[SPELLINGS_MAX];
};

/* Starts again with one empty string. */
void strands_reset(struct strands *strands);
bool strands_have_room(const struct strands *strands, const struct node *node);
/* Extends every string in every way that the node matches. There must be room. */
void strands_extend(struct strands *strands, const struct tree *tree, uint32_t node);
/* Notes that an assertion holds after every string. */
void strands_assert(struct strands *strands, enum assertion assertion);

#endif
