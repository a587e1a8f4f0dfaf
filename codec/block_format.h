/* The layout of a stored block, for its writer and its readers. See docs/format-blocks.md. */
#ifndef CODEC_BLOCK_FORMAT_H
#define CODEC_BLOCK_FORMAT_H

#include "codec/block.h"

#include <string.h>

/* The first byte of a block is its kind, and for a dense block these flags. */
enum {
    TAG_KIND = 3,
    TAG_STEPS = 4,
    TAG_SPELLED = 8,
    TAG_PACKED = 16,
    TAG_COLUMNS = 32,
};

enum {
    /* Each plain byte may be a token of its own. */
    BLOCK_CODED_MAX = BLOCK_PLAIN_MAX * DENSE_CODEWORD_MAX,
    BLOCK_SPELLED_MAX = BLOCK_PLAIN_MAX * 2,
    BLOCK_STEPS_MAX = BLOCK_CODED_MAX / BLOCK_STEP,
    /* The zstd magic number, which spelled streams leave out. */
    FRAME_MAGIC_SIZE = 4,
};

enum {
    LOOSE_COPY = 32
};

/* Copies `size` bytes and up to LOOSE_COPY more. */
static inline uint8_t *copy_loosely(uint8_t *out, const uint8_t *text, size_t size)
{
    size_t at = 0;
    do {
        memcpy(out + at, text + at, LOOSE_COPY);
        at += LOOSE_COPY;
    } while (at < size);
    return out + size;
}

static inline uint32_t block_step_count(size_t coded_size)
{
    return coded_size ? (uint32_t)((coded_size - 1) / BLOCK_STEP) : 0;
}

/* Step `index`, from 1, is the codeword that holds byte index * BLOCK_STEP. This reads all but its
 * coded_offset. The numbers come from stored bytes, and are checked only against the header. */
int block_step(const struct block *block, uint32_t index, struct block_position *position);

/* Appends a dense block that has all but the `steps` of `block`, which come from `positions`. */
void block_put_dense(const struct block *block, const struct block_position *positions,
                     struct buffer *out);

#endif
