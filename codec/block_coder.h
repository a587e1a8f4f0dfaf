/* The inside of a struct block_coder. Each part is made when it is first needed, so a thread that
 * only reads pays nothing for writing. */
#ifndef CODEC_BLOCK_CODER_H
#define CODEC_BLOCK_CODER_H

#include "codec/block_format.h"
#include "codec/byte_masks.h"

#include <zstd.h>

struct encoder;
struct block_decoder;

/* The spelled stream that was last opened. */
struct spelled_cache {
    /* A copy of its stored form after a zstd magic number. Comparing bytes is the only sound way to
     * know a block again, because addresses are reused. */
    uint8_t stored[FRAME_MAGIC_SIZE + BLOCK_SPELLED_MAX];
    size_t stored_size; /* 0 if nothing is cached */
    bool packed;
    uint8_t unpacked[BLOCK_SPELLED_MAX + MASK_BYTES]; /* ends in zeros, and may be overread */
    size_t size;
};

struct block_coder {
    ZSTD_CCtx *packer;
    ZSTD_DCtx *unpacker;
    struct encoder *encoder;
    struct block_decoder *decoder;
    struct buffer frame; /* a spelled stream on its way into a block */
    struct spelled_cache spelled;
    /* Where each cached token starts, and where one more would. Valid if token_count is not 0. */
    uint32_t token_starts[BLOCK_SPELLED_MAX + 16];
    uint32_t token_count;
};

/* Unpacks one zstd frame of at most `capacity` bytes. */
int block_unpack(struct block_coder *coder, struct bytes frame, uint8_t *out, size_t capacity,
                 size_t *size);
/* Opens the block's spelled stream and fills token_starts. */
int block_index_spelled(struct block_coder *coder, const struct block *block);

#endif
