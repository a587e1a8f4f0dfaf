/* A decoder for a few codewords from the middle of a dense block, such as one line.
 *
 * block_decode starts from a recorded step, hundreds of codewords before a line. This starts at
 * the line, and goes back to the step only if asked for its number, its offset or a spelled token.
 */
#ifndef CODEC_SEARCH_CANDIDATES_EXCERPT_H
#define CODEC_SEARCH_CANDIDATES_EXCERPT_H

#include "codec/block.h"
#include "codec/simd/kernels.h"
#include "codec/vocab_tables.h"

struct excerpt {
    /* Out: the codewords last chosen. */
    uint32_t *ranks;
    size_t rank_count;
    bool has_escapes;

    struct block_coder *coder;
    const struct kernels *kernels;
    const struct block *block;
    const struct vocab *vocab;
    const struct vocab_tables *tables; /* its grammar */
    struct vocab_cells cells;          /* of the codewords last decoded */
    struct buffer passing_cells;
    const uint8_t *traits;
    struct dense_code code;
    uint32_t vocab_size;
    uint32_t coded_offset;          /* of the codewords chosen */
    struct block_position position; /* as last located */
    bool tracks_offsets;            /* otherwise the position has only its counts */
    struct bytes spelled;           /* empty until needed */
    uint32_t spelled_ordinal;       /* of the token at spelled_offset */
    size_t spelled_offset;
    uint8_t *text;
};

int excerpt_init(struct excerpt *excerpt, struct block_coder *coder);
void excerpt_free(struct excerpt *excerpt);

/* Turns to a block with at most BLOCK_PLAIN_MAX bytes of codewords, all below `vocab_size`: the
 * universe of a set that the lexicon has filled. */
void excerpt_open(struct excerpt *excerpt, const struct vocab *vocab, uint32_t vocab_size,
                  const struct block *block, bool tracks_offsets);
/* Chooses the codewords in bytes [from, to). `from` does not go back within a block. */
int excerpt_choose(struct excerpt *excerpt, size_t from, size_t to);

/* Codewords whose cells the caller has found. */
struct excerpt_codewords {
    struct vocab_cells cells;
    uint32_t count;
    bool has_escapes;
    /* `position` has their two counts, and offsets are not tracked. Then its coded_offset may be
     * any number, if all the codewords that are adopted from this block are counted. */
    bool is_counted;
    struct block_position position; /* otherwise only its coded_offset is read */
};
/* Chooses them, but leaves `ranks` as it is. */
void excerpt_adopt(struct excerpt *excerpt, const struct excerpt_codewords *codewords);

/* Brings `position` up to the chosen codewords. */
int excerpt_locate(struct excerpt *excerpt);
/* Their text, valid until the next call. It starts with an implied space only if offsets are
 * tracked, so that it then starts at position.plain_offset. */
int excerpt_decode(struct excerpt *excerpt, struct bytes *text);

/* Whole lines of the chosen codewords, whose first and last may hold parts of other lines. */
struct excerpt_lines {
    size_t dropped; /* in: newlines of the first codeword that come before the lines */
    size_t kept;    /* in: newlines of the last that come before their end; SIZE_MAX for all text */
    bool is_numbered; /* in: newlines_before is wanted */
    struct bytes text;
    size_t plain_offset, newlines_before; /* in the block; the first only if offsets are tracked */
};
int excerpt_decode_lines(struct excerpt *excerpt, struct excerpt_lines *lines);

#endif
