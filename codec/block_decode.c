/* Decodes ranges of blocks.
 *
 * Codewords are turned into ranks in batches. A rank may then miss the cache twice, at its cell and
 * at its text, so the loop that copies fetches both well ahead.
 */
#include "codec/block_coder.h"

#include "codec/error.h"
#include "codec/simd/kernels.h"
#include "codec/vocab_tables.h"

#include <stdlib.h>

enum {
    BATCH = 16 * BLOCK_STEP, /* codeword bytes */
    CELLS_AHEAD = 64,
    TEXT_AHEAD = 32,
    COPY = 16,
};

struct decoder {
    uint32_t ranks[BATCH + DENSE_CODEWORD_MAX + KERNEL_SLACK + CELLS_AHEAD];
    /* At the offsets that the bytes have in the block. The end is checked after each entry. */
    uint8_t plain[BLOCK_PLAIN_MAX + 1 + VOCAB_PHRASE_MAX + 2 * COPY];
};

struct walk {
    struct block_coder *coder;
    const struct block *block;
    const struct vocab_tables *tables;
    uint32_t rank_count;
    uint8_t *out;
    const uint8_t *out_end;
    uint32_t spelled_count;
    bool spelled_open;
    unsigned after_word; /* VOCAB_STARTS_WORD or 0 */
};

/* Copies `size` bytes and some more. */
static inline uint8_t *copy_loosely(uint8_t *out, const uint8_t *text, size_t size)
{
    size_t at = 0;
    do {
        memcpy(out + at, text + at, COPY);
        at += COPY;
    } while (at < size);
    return out + size;
}

static int put_with_escapes(struct walk *walk, const struct vocab_cell *cell)
{
    struct block_coder *coder = walk->coder;
    if (!walk->spelled_open) {
        int result = block_index_spelled(coder, walk->block);
        if (result)
            return result;
        walk->spelled_open = true;
    }
    const uint8_t *text = walk->tables->text + cell->outline.text_offset;
    const uint32_t *starts = coder->token_starts + walk->spelled_count;
    size_t escapes = cell->outline.escapes;
    walk->spelled_count += (uint32_t)escapes;
    if (walk->spelled_count > coder->token_count ||
        (ptrdiff_t)(starts[escapes] - starts[0] - escapes) > walk->out_end - walk->out)
        return -EDAMAGED;

    uint8_t *out = walk->out;
    size_t done = 0;
    for (size_t i = 0; i < escapes; i++) {
        size_t place = text[cell->size + i];
        out = copy_loosely(out, text + done, place - done);
        out = copy_loosely(out, coder->spelled.unpacked + starts[i], starts[i + 1] - starts[i] - 1);
        done = place;
    }
    walk->out = copy_loosely(out, text + done, cell->size - done);
    return 0;
}

static inline const uint8_t *text_of(const struct vocab_cell *cell, const uint8_t *outline)
{
    /* Compilers would make a branch of this, which could not be predicted. */
    const uint8_t *inside = (const uint8_t *)cell;
    ptrdiff_t distance = outline - inside + cell->outline.text_offset;
    return inside + (distance & -(ptrdiff_t)(cell->flags / VOCAB_OUTLINE & 1));
}

/* CELLS_AHEAD zeros follow the ranks. */
static int put_entries(struct walk *walk, const uint32_t *ranks, size_t count)
{
    const struct vocab_cell *cells = walk->tables->cells;
    const uint8_t *outline = walk->tables->text;
    const uint8_t *out_end = walk->out_end;
    uint32_t rank_count = walk->rank_count;
    uint8_t *out = walk->out;
    unsigned after_word = walk->after_word;
    for (size_t i = 0; i < CELLS_AHEAD; i++) {
        if (ranks[i] >= rank_count)
            return -EDAMAGED;
        __builtin_prefetch(&cells[ranks[i]]);
    }
    for (size_t i = 0; i < TEXT_AHEAD; i++)
        __builtin_prefetch(text_of(&cells[ranks[i]], outline));

    for (const uint32_t *end = ranks + count; ranks < end; ranks++) {
        if (ranks[CELLS_AHEAD] >= rank_count)
            return -EDAMAGED;
        __builtin_prefetch(&cells[ranks[CELLS_AHEAD]]);
        const struct vocab_cell *coming = &cells[ranks[TEXT_AHEAD]];
        const uint8_t *text = text_of(coming, outline);
        __builtin_prefetch(text);
        size_t reach = coming->size > 2 * COPY ? coming->size : 2 * COPY;
        __builtin_prefetch(text + (reach - 1) * (coming->flags / VOCAB_OUTLINE & 1));

        const struct vocab_cell *cell = &cells[*ranks];
        size_t flags = cell->flags;
        size_t size = cell->size;
        text = text_of(cell, outline);
        *out = ' ';
        out += after_word & flags;
        after_word = flags / VOCAB_ENDS_WORD & 1;
        /* Two copies do for nearly all entries. For a short one, they are the same. */
        memcpy(out, text, COPY);
        memcpy(out + COPY, text + (flags & VOCAB_OUTLINE) * (COPY / VOCAB_OUTLINE), COPY);
        if (__builtin_expect((flags & VOCAB_ESCAPES) != 0, 0)) {
            walk->out = out;
            int result = put_with_escapes(walk, cell);
            if (result)
                return result;
            out = walk->out;
        } else {
            if (__builtin_expect(size > 2 * (size_t)COPY, 0))
                copy_loosely(out, text, size);
            out += size;
        }
        if (out > out_end)
            return -EDAMAGED;
    }
    walk->out = out;
    walk->after_word = after_word;
    return 0;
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
    return put_entries(walk, ranks, count);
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

    struct decoder *decoder = coder->decoder;
    struct walk walk = {.coder = coder,
                        .block = block,
                        .tables = vocab_tables(vocab),
                        .rank_count = vocab_size(vocab),
                        .out = decoder->plain + start.plain_offset,
                        .out_end = decoder->plain + block->plain_size,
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
        return walk.out >= decoder->plain + to ? 0 : -EDAMAGED;
    bool whole = walk.out == walk.out_end && walk.spelled_count == block->spelled_count &&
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
