/* The inside of a struct block_coder. Each part is made when it is first needed, so a thread that
 * only reads pays nothing for writing. */
#ifndef CODEC_BLOCK_CODER_H
#define CODEC_BLOCK_CODER_H

#include "codec/block_format.h"
#include "codec/byte_masks.h"

#include <zstd.h>

struct encoder;
struct block_decoder;
struct column_reader;
struct column_writer;

/* The spelled stream that was last opened. */
struct spelled_cache {
    /* A copy of its stored form, after room for a zstd magic number. Comparing bytes is the only
     * sound way to know a block again, because addresses are reused. */
    uint8_t stored[FRAME_MAGIC_SIZE + BLOCK_SPELLED_MAX + MASK_BYTES];
    size_t stored_size; /* 0 if nothing is cached */
    enum spelled_form form;
    uint8_t unpacked[BLOCK_SPELLED_MAX + MASK_BYTES]; /* ends in zeros, and may be overread */
    size_t size;        /* 0 if the tokens are only in their columns so far */
    struct bytes order; /* of columns, as stored; empty once the reader has it */
    uint32_t ranged;    /* the tokens that have been taken from the columns a few at a time */
};

struct block_coder {
    ZSTD_CCtx *packer;
    ZSTD_DCtx *unpacker;
    struct encoder *encoder;
    struct block_decoder *decoder;
    struct column_reader *column_reader;
    struct column_writer *column_writer;
    struct buffer frame;         /* a spelled stream on its way into a block */
    struct buffer passing_cells; /* for vocab_cells_of */
    struct spelled_cache spelled;
    /* Where each cached token starts, and where one more would. Valid if token_count is not 0. */
    uint32_t token_starts[BLOCK_SPELLED_MAX + 16];
    uint32_t token_sources[BLOCK_PLAIN_MAX]; /* for columns: where each lies in their text */
    uint32_t token_count;
};

/* Unpacks one zstd frame of at most `capacity` bytes. */
int block_unpack(struct block_coder *coder, struct bytes frame, uint8_t *out, size_t capacity,
                 size_t *size);

/* A block's spelled tokens by their ordinals. They live in the coder, and may be overread. */
struct spelled_index {
    const uint8_t *text;
    const uint32_t *sources; /* where in `text` each lies */
    const uint32_t *starts;  /* the bytes before each and one more, with a newline for each token */
};

int block_index_spelled(struct block_coder *coder, const struct block *block,
                        struct spelled_index *index);

#endif
