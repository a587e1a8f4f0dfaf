/* Decodes ranges of blocks.
 *
 * Codewords are taken in batches, in passes that each do one thing: find the ranks, find their
 * text, copy it. Nearly every rank misses the cache twice, and the passes let those misses overlap.
 */
#include "codec/block_coder.h"

#include "codec/byte_masks.h"
#include "codec/error.h"
#include "codec/vocab_tables.h"

#include <stdlib.h>

enum {
    BATCH = 2 * BLOCK_STEP, /* codeword bytes */
    COPY = 16,
    /* The end of the output is checked once per batch, and at each escape. */
    PLAIN_CAPACITY = BLOCK_PLAIN_MAX + (BATCH + 2) * (VOCAB_PHRASE_MAX + 1),
};

struct decoder {
    uint32_t ranks[BATCH + 16];
    uint8_t plain[PLAIN_CAPACITY]; /* at the offsets that the bytes have in the block */
};

struct walk {
    struct block_coder *coder;
    const struct block *block;
    const struct vocab_tables *tables;
    uint8_t *out;
    const uint8_t *out_end;
    uint32_t spelled_count;
    bool spelled_open;
    unsigned after_word; /* VOCAB_STARTS_WORD or 0 */
};

/* Lists the ranks of the codewords that end in [from, to), and returns their number. */
static size_t list_ranks(struct dense_code code, const uint8_t *coded, size_t from, size_t to,
                         uint32_t *ranks)
{
    uint32_t before = from > 0 ? coded[from - 1] : 255;
    uint32_t second_before = from > 1 ? coded[from - 2] : 255;
    size_t count = 0;
    for (size_t at = from; at < to; at++) {
        uint32_t byte = coded[at];
        ranks[count] = dense_rank(code, (uint8_t)second_before, (uint8_t)before, (uint8_t)byte);
        count += byte >= code.c;
        second_before = before;
        before = byte;
    }
    return count;
}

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

static int put_entries(struct walk *walk, const uint32_t *ranks, size_t count)
{
    const struct vocab_cell *cells = walk->tables->cells;
    const uint8_t *outline = walk->tables->text;
    uint8_t *out = walk->out;
    unsigned after_word = walk->after_word;
    for (size_t i = 0; i < count; i++) {
        const struct vocab_cell *cell = &cells[ranks[i]];
        unsigned flags = cell->flags;
        *out = ' ';
        out += after_word & flags;
        after_word = flags >> 1 & VOCAB_STARTS_WORD;
        if (flags & VOCAB_ESCAPES) {
            walk->out = out;
            int result = put_with_escapes(walk, cell);
            if (result)
                return result;
            out = walk->out;
            continue;
        }
        const uint8_t *text =
            flags & VOCAB_OUTLINE ? outline + cell->outline.text_offset : cell->text;
        out = copy_loosely(out, text, cell->size);
    }
    walk->out = out;
    walk->after_word = after_word;
    return 0;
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
                        .out = decoder->plain + start.plain_offset,
                        .out_end = decoder->plain + block->plain_size,
                        .spelled_count = start.spelled_count,
                        .after_word = start.after_word};
    struct dense_code code = vocab_code(vocab);
    uint32_t rank_count = vocab_size(vocab);
    for (size_t at = (size_t)first_step * BLOCK_STEP; at < coded_end; at += BATCH) {
        size_t end = coded_end - at > BATCH ? at + BATCH : coded_end;
        size_t count = list_ranks(code, block->payload.data, at, end, decoder->ranks);
        for (size_t i = 0; i < count; i++) {
            if (decoder->ranks[i] >= rank_count)
                return -EDAMAGED;
            __builtin_prefetch(&walk.tables->cells[decoder->ranks[i]]);
        }
        int result = put_entries(&walk, decoder->ranks, count);
        if (result || walk.out > walk.out_end)
            return result ? result : -EDAMAGED;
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
