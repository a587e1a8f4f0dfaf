/* Decodes ranges of blocks.
 *
 * Codewords are turned into ranks in batches. A rank may then miss the cache twice, at its cell and
 * at its outline text. So one pass copies the cells and leaves gaps, and a second fills those. Both
 * loops are short enough for many fetches to be under way at once.
 */
#include "codec/block_coder.h"

#include "codec/error.h"
#include "codec/pages.h"
#include "codec/simd/kernels.h"
#include "codec/vocab_tables.h"

#include <stdlib.h>

enum {
    BATCH = 16 * BLOCK_STEP, /* codeword bytes */
    RANKS_MAX = BATCH + DENSE_CODEWORD_MAX,
    CELLS_AHEAD = 64,
    GAPS_AHEAD = 32,
    COPY = LOOSE_COPY,
};

/* The place of an entry whose text is not in its cell. */
struct gap {
    const struct vocab_cell *cell;
    uint8_t *out;
};

struct block_decoder {
    uint32_t ranks[RANKS_MAX + KERNEL_SLACK + CELLS_AHEAD];
    struct gap gaps[RANKS_MAX + 1];
    /* At the offsets that the bytes have in the block. The end is checked after each entry. */
    uint8_t plain[BLOCK_PLAIN_MAX + 1 + COPY];
};

struct walk {
    struct block_coder *coder;
    const struct block *block;
    const struct vocab *vocab;
    struct vocab_cells cells; /* of the batch */
    uint32_t rank_count;
    uint8_t *plain;
    size_t plain_offset;
    uint32_t spelled_count;
    struct spelled_index spelled; /* zeroed until it is needed */
    unsigned after_word;          /* VOCAB_STARTS_WORD or 0 */
};

/* The bytes that `count` spelled tokens take in the text, from the one that starts at `*starts`. */
static inline size_t spelled_size(const uint32_t *starts, size_t count)
{
    return starts[count] - starts[0] - count;
}

/* Takes the next `count` spelled tokens, and gives their size. */
static int take_spelled(struct walk *walk, uint32_t count, size_t *size)
{
    struct block_coder *coder = walk->coder;
    if (!walk->spelled.text) {
        int result = block_index_spelled(coder, walk->block, &walk->spelled);
        if (result)
            return result;
    }
    if (walk->spelled_count + count > coder->token_count)
        return -EDAMAGED;
    *size = spelled_size(coder->token_starts + walk->spelled_count, count);
    walk->spelled_count += count;
    return 0;
}

/* Writes the entries that lie in their cells, and lists the gaps that the others will fill.
 * CELLS_AHEAD zeros follow the ranks. */
static int put_cells(struct walk *walk, const uint32_t *ranks, size_t count, size_t *gap_count)
{
    const struct vocab_cell *cells = walk->cells.cells;
    struct gap *gap = walk->coder->decoder->gaps;
    uint8_t *plain = walk->plain;
    size_t at = walk->plain_offset;
    size_t plain_size = walk->block->plain_size;
    uint32_t rank_count = walk->rank_count;
    size_t after_word = walk->after_word;
    for (size_t i = 0; i < CELLS_AHEAD; i++) {
        if (ranks[i] >= rank_count)
            return -EDAMAGED;
        __builtin_prefetch(&cells[ranks[i]]);
    }
    for (const uint32_t *end = ranks + count; ranks < end; ranks++) {
        if (ranks[CELLS_AHEAD] >= rank_count)
            return -EDAMAGED;
        __builtin_prefetch(&cells[ranks[CELLS_AHEAD]]);
        const struct vocab_cell *cell = &cells[*ranks];
        size_t flags = cell->flags;
        size_t size = cell->size;
        plain[at] = ' ';
        at += after_word & flags;
        after_word = flags / VOCAB_ENDS_WORD & 1;
        memcpy(plain + at, cell, sizeof *cell);
        gap->cell = cell;
        gap->out = plain + at;
        gap += flags / VOCAB_OUTLINE & 1;
        at += size;
        if (__builtin_expect((flags & VOCAB_ESCAPES) != 0, 0)) {
            size_t spelled;
            int result = take_spelled(walk, cell->outline.escapes, &spelled);
            if (result)
                return result;
            at += spelled;
        }
        if (at > plain_size)
            return -EDAMAGED;
    }
    walk->plain_offset = at;
    walk->after_word = (unsigned)after_word;
    *gap_count = (size_t)(gap - walk->coder->decoder->gaps);
    return 0;
}

/* Writes an entry's text with its spelled tokens, the first of which starts at `*starts`. */
static void put_with_escapes(struct gap gap, const uint8_t *text, const uint8_t *spelled,
                             const uint32_t *sources, const uint32_t *starts)
{
    size_t size = gap.cell->size;
    size_t done = 0;
    for (size_t i = 0, escapes = gap.cell->outline.escapes; i < escapes; i++) {
        size_t place = text[size + i];
        /* All loads that an address needs come first: some processors let none pass a store. */
        const uint8_t *token = spelled + sources[i];
        size_t token_size = spelled_size(starts + i, 1);
        gap.out = copy_loosely(gap.out, text + done, place - done);
        gap.out = copy_loosely(gap.out, token, token_size);
        done = place;
    }
    copy_loosely(gap.out, text + done, size - done);
}

INLINE_PREFETCHES void fetch_text(const uint8_t *outline, const struct vocab_cell *cell)
{
    __builtin_prefetch(outline + cell->outline.text_offset);
    __builtin_prefetch(outline + cell->outline.text_offset + (cell->size | (COPY - 1)));
}

/* `spelled_count` tokens come before the first gap. */
static void fill_gaps(const struct walk *walk, size_t count, uint32_t spelled_count)
{
    const struct gap *gaps = walk->coder->decoder->gaps;
    const uint8_t *outline = walk->cells.text;
    const uint32_t *starts = walk->coder->token_starts + spelled_count;
    for (size_t i = 0; i < GAPS_AHEAD && i < count; i++)
        fetch_text(outline, gaps[i].cell);
    for (size_t i = 0; i < count; i++) {
        if (i + GAPS_AHEAD < count)
            fetch_text(outline, gaps[i + GAPS_AHEAD].cell);
        struct gap gap = gaps[i];
        const uint8_t *text = outline + gap.cell->outline.text_offset;
        size_t escapes = gap.cell->outline.escapes;
        size_t size = gap.cell->size;
        /* Putting back what a loose copy overwrites costs less than an exact copy's branches. */
        uint8_t after[COPY];
        if (escapes)
            size += spelled_size(starts, escapes);
        memcpy(after, gap.out + size, COPY);
        if (escapes)
            put_with_escapes(gap, text, walk->spelled.text,
                             walk->spelled.sources + (starts - walk->spelled.starts), starts);
        else
            copy_loosely(gap.out, text, size);
        memcpy(gap.out + size, after, COPY);
        starts += escapes;
    }
}

/* Decodes the codewords that end in [from, to). */
static int put_codewords(struct walk *walk, struct dense_code code, size_t from, size_t to)
{
    const uint8_t *coded = walk->block->payload.data;
    uint32_t *ranks = walk->coder->decoder->ranks;
    for (unsigned i = 1; i < DENSE_CODEWORD_MAX && from > 0 && coded[from - 1] < code.c; i++)
        from--;
    size_t count = kernels_current()->ranks(code, (struct bytes){coded + from, to - from}, ranks);
    memset(ranks + count, 0, CELLS_AHEAD * sizeof *ranks);
    uint32_t spelled_count = walk->spelled_count;
    size_t gap_count;
    uint32_t rank_count = vocab_size(walk->vocab);
    int result = vocab_cells_of(walk->vocab, (struct vocab_ranks){ranks, (uint32_t)count},
                                CELLS_AHEAD, &walk->coder->passing_cells, &walk->cells);
    walk->rank_count = walk->cells.indexes == ranks ? rank_count : UINT32_MAX;
    if (!result)
        result = put_cells(walk, walk->cells.indexes, count, &gap_count);
    if (!result)
        fill_gaps(walk, gap_count, spelled_count);
    return result;
}

/* The number of steps that lie at or before a plain offset. */
static int steps_up_to(const struct block *block, uint32_t plain_offset, uint32_t *index)
{
    uint32_t low = 0;
    uint32_t high = block_step_count(block->payload.size);
    while (low < high) {
        uint32_t middle = high - (high - low) / 2;
        struct block_position step;
        int result = block_step(block, middle, &step);
        if (result)
            return result;
        if (step.plain_offset <= plain_offset)
            low = middle;
        else
            high = middle - 1;
    }
    *index = low;
    return 0;
}

/* Decodes at least [from, to) into the decoder's copy of the block. */
static int decode_dense(struct block_coder *coder, const struct vocab *vocab,
                        const struct block *block, uint32_t from, uint32_t to)
{
    uint32_t first_step, last_step;
    struct block_position start = {0};
    if (!vocab || steps_up_to(block, from, &first_step) || steps_up_to(block, to - 1, &last_step) ||
        (first_step && block_step(block, first_step, &start)))
        return -EDAMAGED;
    size_t coded_end = ((size_t)last_step + 1) * BLOCK_STEP;
    if (coded_end > block->payload.size)
        coded_end = block->payload.size;

    struct walk walk = {.coder = coder,
                        .block = block,
                        .vocab = vocab,
                        .plain = coder->decoder->plain,
                        .plain_offset = start.plain_offset,
                        .spelled_count = start.spelled_count,
                        .after_word = start.after_word};
    struct dense_code code = vocab_code(vocab);
    for (size_t at = (size_t)first_step * BLOCK_STEP; at < coded_end; at += BATCH) {
        int result =
            put_codewords(&walk, code, at, coded_end - at > BATCH ? at + BATCH : coded_end);
        if (result)
            return result;
    }
    if (coded_end < block->payload.size)
        return walk.plain_offset >= to ? 0 : -EDAMAGED;
    bool whole = walk.plain_offset == block->plain_size &&
                 walk.spelled_count == block->spelled_count &&
                 block->payload.data[coded_end - 1] >= code.c;
    return whole ? 0 : -EDAMAGED;
}

static int decode_zstd(struct block_coder *coder, const struct block *block, uint8_t *out)
{
    size_t size;
    int result = block_unpack(coder, block->payload, out, block->plain_size, &size);
    return result || size == block->plain_size ? result : -EDAMAGED;
}

int block_decode(struct block_coder *coder, const struct vocab *vocab, const struct block *block,
                 uint32_t plain_offset, uint32_t size, uint8_t *out)
{
    if (plain_offset > block->plain_size || size > block->plain_size - plain_offset)
        return -EDAMAGED;
    if (size == 0)
        return 0;
    if (block->kind == BLOCK_RAW) {
        memcpy(out, block->payload.data + plain_offset, size);
        return 0;
    }
    if (block->kind == BLOCK_ZSTD && size == block->plain_size)
        return decode_zstd(coder, block, out);

    if (!coder->decoder)
        coder->decoder = malloc(sizeof *coder->decoder);
    if (!coder->decoder)
        return -ENOMEM;
    int result = block->kind == BLOCK_ZSTD
                     ? decode_zstd(coder, block, coder->decoder->plain)
                     : decode_dense(coder, vocab, block, plain_offset, plain_offset + size);
    if (!result)
        memcpy(out, coder->decoder->plain + plain_offset, size);
    return result;
}
