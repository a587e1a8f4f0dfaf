/* Blocks: up to 64 KiB of a file, in a form that decodes on its own given the vocabulary.
 *
 * Text becomes codewords, with a stream of spelled tokens and a table of steps for ranges. Other
 * data goes under zstd or stays as it is, and leaves the vocabulary alone. Blocks carry no
 * checksum; whatever their bytes, the readers stay in bounds and at worst return -EDAMAGED.
 */
#ifndef CODEC_BLOCK_H
#define CODEC_BLOCK_H

#include "codec/vocab.h"

enum {
    BLOCK_PLAIN_MAX = 64 * 1024,
    BLOCK_STEP = 512,        /* codeword bytes between two recorded steps */
    BLOCK_OVERHEAD_MAX = 32, /* no block is larger than its plain bytes by more than this */
};

enum block_kind {
    BLOCK_RAW,
    BLOCK_ZSTD,
    BLOCK_DENSE,
};

enum spelled_form {
    SPELLED_PLAIN,   /* the tokens themselves */
    SPELLED_PACKED,  /* under zstd */
    SPELLED_COLUMNS, /* the numbers among them in columns; see numbers/format.h */
};

/* A parsed block. Its parts point into the stored bytes. */
struct block {
    enum block_kind kind;
    uint32_t plain_size;
    uint32_t newlines;      /* dense blocks only */
    struct bytes payload;   /* the codewords, the zstd frame or the plain bytes */
    struct bytes steps;     /* dense blocks only */
    struct bytes spelled;   /* dense blocks only; still compressed; empty if nothing is spelled */
    uint32_t spelled_count; /* tokens in `spelled` */
    enum spelled_form spelled_form;
};

/* A codeword boundary in a dense block, and what precedes it. */
struct block_position {
    uint32_t coded_offset;
    uint32_t plain_offset; /* before the implied space, if one precedes this codeword */
    uint32_t newlines;
    uint32_t spelled_count;
    bool after_word;
};

/* Working memory for one thread's encoding and decoding. Calls with it allocate nothing that a
 * longjmp out of them would leak, and hold no lock while they read stored bytes. */
struct block_coder;
int block_coder_create(struct block_coder **coder);
void block_coder_destroy(struct block_coder *coder);

/* How many of these bytes the next block should take: all if they fit, else up to the last line
 * end that fits, else up to a token or character boundary. */
size_t block_cut(struct bytes plain);
/* Whether block_encode would treat these bytes as text. */
bool block_is_text(struct bytes plain);

/* Options of block_encode. */
enum {
    /* Admits words and phrases that recur to the vocabulary. Several threads may do that at once.
     */
    BLOCK_GROW = 1,
    BLOCK_THOROUGH = 2, /* parses optimally, which is slower and saves a few percent */
};

/* Appends the stored form of 1 to BLOCK_PLAIN_MAX bytes to `out`. With no vocabulary, the block is
 * not dense. */
int block_encode(struct block_coder *coder, struct vocab *vocab, unsigned options,
                 struct bytes plain, struct buffer *out);

int block_parse(struct bytes stored, struct block *block);
/* Writes exactly plain bytes [plain_offset, plain_offset + size) of the block to `out`. */
int block_decode(struct block_coder *coder, const struct vocab *vocab, const struct block *block,
                 uint32_t plain_offset, uint32_t size, uint8_t *out);

/* The spelled tokens of a dense block in order of use, each followed by a newline. They live in
 * `coder` until it is used on another block, or for block_spelled_among. */
int block_spelled(struct block_coder *coder, const struct block *block, struct bytes *tokens);
/* The next four are for a block in SPELLED_COLUMNS. What they give lives in `coder` until its next
 * use. */

struct column_filter;
struct column_reader;
/* The tokens of column 0 and of those that the filter wants, column by column. */
int block_spelled_among(struct block_coder *coder, const struct block *block,
                        const struct column_filter *filter, struct bytes *tokens);
/* After that: the columns themselves, for numbers/find.h; and reading their order. */
struct column_reader *block_columns(struct block_coder *coder);
int block_read_order(struct block_coder *coder);
/* `count` tokens from the one with the ordinal `first`. A few cost
 * much less than all, most of all if the calls move forward. */
int block_spelled_range(struct block_coder *coder, const struct block *block, uint32_t first,
                        uint32_t count, struct bytes *tokens);
/* The last recorded step at or before a codeword offset, or the start of the block. */
int block_step_before(const struct block *block, struct dense_code code, uint32_t coded_offset,
                      struct block_position *position);

#endif
