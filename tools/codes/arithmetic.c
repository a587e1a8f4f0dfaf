/* Semistatic arithmetic coding of words, as a range coder that moves a byte at a time.
 *
 * The interval has 56 bits and is never narrower than 48, so dividing it by fewer than 2^32 symbols
 * wastes under one part in 2^16.
 */
#include "tools/codes/code.h"

#include <stdlib.h>

#define WHOLE ((uint64_t)1 << 56)
#define NARROWEST ((uint64_t)1 << 48)

enum {
    INTERVAL_BYTES = 7
};

/* How many symbols have a rank below each rank; NULL without memory. */
static uint64_t *cumulate(const struct word_model *model)
{
    uint64_t *below = calloc(model->word_count + 1, sizeof *below);
    for (size_t rank = 0; below && rank < model->word_count; rank++)
        below[rank + 1] = below[rank] + model->counts[rank];
    return below;
}

static uint64_t shift_out(uint64_t low, struct buffer *out)
{
    buffer_put_u8(out, (uint8_t)(low / NARROWEST));
    return low % NARROWEST << 8;
}

static void carry(struct buffer *out)
{
    for (size_t at = out->size; at-- > 0 && ++out->data[at] == 0;)
        continue;
}

static int encode_symbols(struct word_model *model, struct coded *coded)
{
    uint64_t *below = cumulate(model);
    if (!below)
        return -ENOMEM;
    /* From the rarest up, as differences: nearly all are 0. */
    for (size_t rank = model->word_count; rank-- > 0;)
        buffer_put_varint(&coded->vocabulary, model->counts[rank] - model->counts[rank + 1]);

    uint64_t low = 0, range = WHOLE;
    for (size_t i = 0; i < model->symbol_count; i++) {
        uint64_t unit = range / model->symbol_count;
        low += unit * below[model->symbols[i]];
        range = unit * model->counts[model->symbols[i]];
        if (low >= WHOLE) {
            low -= WHOLE;
            carry(&coded->text);
        }
        for (; range < NARROWEST; range <<= 8)
            low = shift_out(low, &coded->text);
    }
    for (int i = 0; i < INTERVAL_BYTES; i++)
        low = shift_out(low, &coded->text);
    free(below);
    return 0;
}

static uint32_t rank_at(const uint64_t *below, size_t count, uint64_t point)
{
    size_t first = 0;
    for (; count > 1; count -= count / 2)
        first += below[first + count / 2] <= point ? count / 2 : 0;
    return (uint32_t)first;
}

static int decode_symbols(struct bytes text, struct cursor *parameters, struct word_model *model)
{
    for (size_t rank = model->word_count; rank-- > 0;)
        model->counts[rank] = model->counts[rank + 1] + cursor_varint(parameters);
    uint64_t *below = cumulate(model);
    if (!below)
        return -ENOMEM;

    struct cursor in = cursor_over(text);
    uint64_t offset = 0, range = WHOLE;
    for (int i = 0; i < INTERVAL_BYTES; i++)
        offset = offset << 8 | cursor_u8(&in);
    for (size_t i = 0; i < model->symbol_count; i++) {
        uint64_t unit = range / model->symbol_count;
        uint32_t rank = rank_at(below, model->word_count, offset / unit);
        model->symbols[i] = rank;
        offset -= unit * below[rank];
        for (range = unit * model->counts[rank]; range < NARROWEST; range <<= 8)
            offset = offset << 8 | cursor_u8(&in);
    }
    free(below);
    return cursor_done(&in) ? 0 : -EDAMAGED;
}

const struct code code_arithmetic = {"arithmetic", "Word arithmetic",
                                     .encode_symbols = encode_symbols,
                                     .decode_symbols = decode_symbols};
