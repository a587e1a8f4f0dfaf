/* A file as search sees it: an ordered list of pieces in memory that never change.
 *
 * Gaps between pieces, and between the last piece and the file's size, are holes of zeros.
 */
#ifndef CODEC_SEARCH_TEXT_H
#define CODEC_SEARCH_TEXT_H

#include "codec/block.h"

#include <stdatomic.h>

/* What neighbouring blocks have in common: in a store, their segment. */
struct text_block;
struct bloom_budget;
struct index_answer;
struct token_probe;
struct text_segment {
    const uint8_t *base;
    const struct vocab *vocab;         /* NULL if no block here is dense */
    struct bloom_budget *bloom_budget; /* that of its store, or NULL for no limit */
    /* Checks the block's stored bytes: 0, -EDAMAGED or -EIO. */
    int (*verify)(const struct text_block *block);
    /* Optional. Fills a zeroed answer with blocks that spell no token which passes the probe, as
     * far as an index tells. False if there is no such index. It always returns, whatever happens
     * to mapped bytes. */
    bool (*ask_spelled)(const struct text_segment *segment, const struct token_probe *probe,
                        struct index_answer *answer);
};

enum {
    TEXT_BLOCK_DENSE = 1,     /* the block's kind is BLOCK_DENSE */
    TEXT_BLOCK_ENDS_LINE = 2, /* its last plain byte is a newline */
};

/* One stored block. All but its bytes can be consulted without touching the disk. */
struct text_block {
    struct text_segment *segment;
    /* The filter of its spelled tokens (bloom/filter.h), or 0. The block's owner frees it with
     * bloom_filter_detach. */
    _Atomic uint64_t bloom;
    uint32_t stored_offset; /* from segment->base */
    uint32_t stored_size;
    uint32_t plain_size;
    _Atomic uint16_t word_count_cache; /* see words/word_count.h; 0 until counted */
    uint8_t flags;
    atomic_bool verified; /* segment->verify has passed; text_block_open keeps this */
};

/* Bytes [skip, skip + size) of a block, or with no block, `size` bytes at `plain`. */
struct text_piece {
    uint64_t plain_offset; /* in the file */
    struct text_block *block;
    const uint8_t *plain;
    uint32_t size; /* 1 to BLOCK_PLAIN_MAX */
    uint16_t skip;
    bool is_cut_at_lines; /* it is known to leave out only whole lines of its block */
};

struct text_file {
    const struct text_piece *pieces;
    size_t piece_count;
    uint64_t size;
};

/* Verifies a block, the first time only, and parses it. */
int text_block_open(struct text_block *stored, struct block *block);

/* Whether the piece is a dense block from its first byte to its last. */
static inline bool text_piece_is_dense_block(const struct text_piece *piece)
{
    return piece->block && (piece->block->flags & TEXT_BLOCK_DENSE) &&
           piece->size == piece->block->plain_size;
}

/* Whether the piece's last byte is known to be a newline. */
static inline bool text_piece_ends_line(const struct text_piece *piece)
{
    return piece->block && (piece->skip + piece->size == piece->block->plain_size
                                ? piece->block->flags & TEXT_BLOCK_ENDS_LINE
                                : piece->is_cut_at_lines);
}

/* Whether the piece is all of a dense block, or some of its lines. What is absent from the block's
 * lines is then absent from those of the piece. */
static inline bool text_piece_is_dense_lines(const struct text_piece *piece)
{
    return piece->block && (piece->block->flags & TEXT_BLOCK_DENSE) &&
           (piece->size == piece->block->plain_size || piece->is_cut_at_lines);
}

/* The first piece that ends after `plain_offset`, or piece_count. */
size_t text_piece_at(const struct text_file *file, uint64_t plain_offset);
/* Decodes a range that lies within the file. */
int text_read(struct block_coder *coder, const struct text_file *file, uint64_t plain_offset,
              size_t size, uint8_t *out);
/* Counts the newlines in [from, to), decoding only where block headers do not tell. */
int text_count_newlines(struct block_coder *coder, const struct text_file *file, uint64_t from,
                        uint64_t to, uint64_t *newlines);
/* Whether a line starts at `plain_offset`. False if damage hides the byte before it. */
bool text_starts_line(struct block_coder *coder, const struct text_file *file,
                      uint64_t plain_offset);

/* Counts the newlines in plain bytes. */
size_t text_newlines_in(struct bytes plain);

#endif
