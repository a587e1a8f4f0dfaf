/* A segment of dense blocks and its indexes of each kind, made without a store. Failures abort. */
#ifndef TESTS_SUPPORT_BUILT_SEGMENT_H
#define TESTS_SUPPORT_BUILT_SEGMENT_H

#include "codec/search/text.h"

enum {
    BUILT_SEGMENT_IDENTITY = 77
};

/* It points into itself, and so must not move. */
struct built_segment {
    struct text_segment segment;
    struct vocab *vocab;
    struct buffer text, stored, index;
    struct buffer spelled_index; /* followed by that of words */
    struct text_block *blocks;
    struct bytes *plain; /* of each block */
    size_t count;
};

/* Seeded text, in blocks of whole lines of up to 8 KiB. The vocabulary knows only its first tenth,
 * so much is spelled. Every `left_out`th block is not indexed; with 0, all are. */
void built_segment_init(struct built_segment *built, uint64_t seed, size_t size, size_t left_out);
void built_segment_free(struct built_segment *built);

#endif
