#include "codec/numbers/read.h"

#include "codec/byte_masks.h"
#include "codec/error.h"

#include <endian.h>

/* Reads from the lowest bit of each byte up. Past the end it sets `failed`, and stays in bounds. */
struct column_bits {
    const uint8_t *data;
    size_t at, size; /* in bits */
    bool failed;
};

/* What a state of the tANS code stands for. */
struct code_state {
    uint16_t next, step_mask;
    uint8_t step_bits, bits; /* of the step to the next state; of that and the offset */
    uint16_t bin;
};

struct bin_reading {
    uint64_t lowest, offset_mask;
    uint64_t kept; /* all ones if the earlier value is added */
};

/* A column whose values come next. */
struct open_column {
    struct number_form form;
    size_t count, lag;
    bool has_first; /* its first value is not coded, but is `first` */
    uint64_t first;
    uint32_t state;
    struct code_state states[1 << STATE_BITS_MAX];
    struct bin_reading bins[BINS_MAX];
};

/* At least 57 bits. */
static inline uint64_t bits_at(const uint8_t *data, size_t at)
{
    uint64_t word;
    memcpy(&word, data + at / 8, sizeof word);
    return le64toh(word) >> at % 8;
}

static inline uint64_t get_bits(struct column_bits *bits, unsigned count)
{
    uint64_t value = bits_at(bits->data, bits->at) & ((1ULL << count) - 1);
    bits->failed |= count > bits->size - bits->at;
    bits->at += bits->failed ? 0 : count;
    return value;
}

/* An Elias gamma code of a number from 1 to `most`. */
static inline uint32_t get_gamma(struct column_bits *bits, uint32_t most)
{
    unsigned zeros = (unsigned)__builtin_ctzll(bits_at(bits->data, bits->at) | 1 << 24);
    uint32_t value = (uint32_t)(get_bits(bits, 2 * zeros + 1) >> (zeros + 1)) | 1U << zeros;
    bits->failed |= value > most;
    return value > most ? 1 : value;
}

static uint64_t get_wide(struct column_bits *bits)
{
    unsigned width = get_gamma(bits, 65) - 1;
    if (width == 0)
        return 0;
    unsigned low = (width - 1) / 2;
    uint64_t value = get_bits(bits, low);
    return value | get_bits(bits, width - 1 - low) << low | 1ULL << (width - 1);
}

static uint8_t get_affix(struct column_bits *bits, uint8_t *affix)
{
    uint32_t size = get_gamma(bits, NUMBER_AFFIX_MAX + 1) - 1;
    for (size_t i = 0; i < size; i++) {
        affix[i] = (uint8_t)get_bits(bits, 8);
        bits->failed |= affix[i] == '\n';
    }
    return (uint8_t)size;
}

static struct number_form get_form(struct column_bits *bits)
{
    struct number_form form = {.digits_max = (uint8_t)get_gamma(bits, NUMBER_DIGITS_MAX)};
    form.padded = get_bits(bits, 1);
    form.prefix_size = get_affix(bits, form.prefix);
    form.suffix_size = get_affix(bits, form.suffix);
    return form;
}

/* Reads a column's bins and fills the tables of its code. */
static void get_code(struct column_bits *bits, enum column_mode mode, struct open_column *column)
{
    struct bin bins[BINS_MAX];
    size_t count = get_gamma(bits, BINS_MAX), first = mode == COLUMN_REPEATS;
    unsigned state_bits = count > 1 ? (unsigned)get_bits(bits, 4) : 0;
    uint32_t size = 1U << state_bits, left = size;
    for (size_t i = 0; i + 1 < count; i++)
        left -= bins[i].weight = get_gamma(bits, left - (left > 0));
    bins[count - 1].weight = left;
    bins[0].lowest = bins[0].bits = 0;
    for (size_t i = first; i < count; i++) {
        uint64_t gap = get_wide(bits);
        bins[i].lowest =
            (int64_t)(i > first ? (uint64_t)bins[i - 1].lowest + gap + 1 : gap >> 1 ^ -(gap & 1));
        bins[i].bits = get_gamma(bits, BIN_BITS_MAX + 1) - 1;
    }
    bits->failed |= state_bits > STATE_BITS_MAX;
    if (bits->failed)
        return;
    for (size_t i = 0; i < count; i++)
        column->bins[i] =
            (struct bin_reading){(uint64_t)bins[i].lowest, (1ULL << bins[i].bits) - 1,
                                 -(uint64_t)(mode == COLUMN_DIFFERENCES || i < first)};
    uint8_t owners[1 << STATE_BITS_MAX];
    bins_spread(bins, count, state_bits, owners);
    for (uint32_t state = 0; state < size; state++) {
        struct bin *bin = &bins[owners[state]];
        uint32_t rank = bin->weight++; /* from the weight up to twice that */
        unsigned step_bits = state_bits + (unsigned)__builtin_clz(rank) - 31;
        column->states[state] = (struct code_state){.next = (uint16_t)((rank << step_bits) - size),
                                                    .step_mask = (uint16_t)((1U << step_bits) - 1),
                                                    .step_bits = (uint8_t)step_bits,
                                                    .bits = (uint8_t)(step_bits + bin->bits),
                                                    .bin = owners[state]};
    }
    column->state = (uint32_t)get_bits(bits, state_bits);
}

static void open_column(struct column_bits *bits, struct open_column *column)
{
    enum column_mode mode = (enum column_mode)get_bits(bits, 2);
    bits->failed |= mode >= COLUMN_MODES;
    column->has_first = mode != COLUMN_VALUES;
    column->lag = column->has_first ? get_gamma(bits, COLUMN_LAG_MAX) : COLUMN_LAG_MAX;
    column->first = column->has_first ? get_wide(bits) : 0;
    get_code(bits, mode, column);
}

void column_text_init(struct column_text *columns)
{
    for (uint32_t value = 0; value < QUAD_LIMIT; value++)
        columns->quads[value] =
            value / 1000 | value / 100 % 10 << 8 | value / 10 % 10 << 16 | value % 10 << 24;
    memset(columns->values, 0, COLUMN_LAG_MAX * sizeof *columns->values);
}

#define SPECIALIZED static inline __attribute__((always_inline))

/* The digits of a number below 10^8, one in each byte and the first in the lowest. */
SPECIALIZED uint64_t eight_digits(const uint32_t *quads, uint32_t value)
{
    return quads[value / QUAD_LIMIT] | (uint64_t)quads[value % QUAD_LIMIT] << 32;
}

SPECIALIZED void put_digits(uint8_t *out, uint64_t digits)
{
    digits = htole64(digits | 0x3030303030303030);
    memcpy(out, &digits, sizeof digits);
}

/* `digits` is not 0. */
SPECIALIZED unsigned zeros_in(uint64_t digits)
{
    return (unsigned)__builtin_ctzll(digits) / 8;
}

/* Writes `width` digits, which is 4, 8, 16 or WIDTH_MAX, and may overwrite four bytes more. Returns
 * the number of leading zeros. A value with more digits is damage, and comes out wrong. */
SPECIALIZED unsigned put_number(const uint32_t *quads, uint8_t *out, uint64_t value, unsigned width)
{
    const uint32_t split = QUAD_LIMIT * QUAD_LIMIT;
    if (width <= 8) {
        uint64_t digits = width == 4 ? quads[value < QUAD_LIMIT ? value : 0]
                                     : eight_digits(quads, value < split ? (uint32_t)value : 0);
        put_digits(out, digits);
        return zeros_in(digits | 1ULL << 8 * (width - 1));
    }
    uint64_t head = value / split, top = width == WIDTH_MAX ? head / split : 0;
    head -= top * split;
    uint64_t middle = eight_digits(quads, head < split ? (uint32_t)head : 0);
    uint64_t low = eight_digits(quads, (uint32_t)(value % split));
    unsigned zeros =
        (unsigned)__builtin_ctzll(middle ? middle : low | 1ULL << 56) / 8 + (middle ? 0 : 8);
    if (width == WIDTH_MAX) {
        put_digits(out, quads[top]);
        zeros = top ? zeros_in(quads[top]) : zeros + 4;
    }
    put_digits(out + width - 16, middle);
    put_digits(out + width - 8, low);
    return zeros;
}

/* Each state waits for a load that waits for the last state, and writing the text in the same loop
 * fills that time. Each value has a place of fixed size, so that no address waits for it. */
SPECIALIZED void put_values(struct column_bits *bits, const struct open_column *column,
                            struct column_text *columns, unsigned width)
{
    const uint8_t *data = bits->data;
    size_t at = bits->at, end = bits->size, state = column->state, count = column->count, i = 0;
    uint32_t place = columns->size + column->form.prefix_size, padded = column->form.padded;
    uint32_t stride = column->form.prefix_size + width + column->form.suffix_size;
    struct token_place *tokens = columns->tokens + columns->count;
    uint64_t *values = columns->values + COLUMN_LAG_MAX, value = column->first;
    const uint64_t *earlier = values - column->lag;
    for (size_t back = 1; column->has_first && back <= column->lag; back++)
        *(values - back) = value;
    for (bool known = column->has_first; i < count && at <= end; i++, known = false) {
        if (!known) {
            const struct code_state *now = &column->states[state];
            const struct bin_reading *bin = &column->bins[now->bin];
            uint64_t word = bits_at(data, at);
            state = now->next + (word & now->step_mask);
            word = width <= 8 ? word >> now->step_bits : bits_at(data, at + now->step_bits);
            value = bin->lowest + (word & bin->offset_mask) + (earlier[i] & bin->kept);
            at += now->bits;
        }
        values[i] = value;
        uint32_t skipped = put_number(columns->quads, columns->text + place, value, width) + padded;
        tokens[i] = (struct token_place){place + skipped, width - skipped};
        place += stride;
    }
    bits->failed = at > end;
    bits->at = bits->failed ? 0 : at;
    columns->size += (uint32_t)count * stride;
}

static void put_affixes(const struct number_form *form, struct column_text *columns, size_t count)
{
    struct token_place *token = columns->tokens + columns->count;
    for (; count > 0; count--, token++) {
        for (size_t i = 0; i < form->suffix_size; i++)
            columns->text[token->offset + token->size++] = form->suffix[i];
        for (size_t i = form->prefix_size; i-- > 0; token->size++)
            columns->text[--token->offset] = form->prefix[i];
    }
}

/* Adds the column's tokens, if it is wanted. */
static void read_column(struct column_bits *bits, size_t count, const struct column_filter *filter,
                        struct column_text *out)
{
    struct open_column column;
    const struct number_form *form = &column.form;
    column.form = get_form(bits);
    column.count = count;
    bool wanted = !filter || filter->wants(filter->context, form),
         sized = count >= COLUMN_SIZED_MIN;
    size_t end = sized ? (size_t)get_bits(bits, column_size_width(count)) : 0;
    end += bits->at;
    if (sized && !wanted && end <= bits->size) {
        bits->at = end;
        return;
    }
    open_column(bits, &column);
    unsigned width = (unsigned)form->digits_max + form->padded;
    if (bits->failed)
        return;
    if (width <= 4)
        put_values(bits, &column, out, 4);
    else if (width <= 8)
        put_values(bits, &column, out, 8);
    else if (width <= 16)
        put_values(bits, &column, out, 16);
    else
        put_values(bits, &column, out, WIDTH_MAX);
    bits->failed |= sized && bits->at != end;
    if (!bits->failed && form->prefix_size + form->suffix_size > 0)
        put_affixes(form, out, count);
    out->count += wanted && !bits->failed ? (uint32_t)count : 0;
}

int columns_read(struct bytes stored, const struct column_filter *filter, struct column_text *out)
{
    struct column_bits bits = {.data = stored.data, .size = 8 * stored.size};
    size_t columns = (size_t)get_bits(&bits, 8), count = 0, total = 0;
    out->firsts[0] = 0;
    for (size_t column = 1; column <= COLUMNS_MAX + 1; column++) {
        out->firsts[column] = out->count;
        if (column > columns)
            continue;
        if (get_bits(&bits, 1))
            count = get_gamma(&bits, NUMBERS_MAX);
        total += count;
        if (bits.failed || count == 0 || total > NUMBERS_MAX ||
            out->count + count > BLOCK_PLAIN_MAX)
            return -EDAMAGED;
        read_column(&bits, count, filter, out);
    }
    return bits.failed || bits.size - bits.at >= 8 ? -EDAMAGED : 0;
}

int columns_order(const struct column_text *columns, struct bytes order, uint32_t *sources,
                  uint32_t *starts)
{
    uint32_t next[COLUMNS_MAX + 1], size = 0;
    memcpy(next, columns->firsts, sizeof next);
    if (order.size != columns->count)
        return -EDAMAGED;
    for (size_t i = 0; i < order.size; i++) {
        size_t column = order.data[i];
        uint32_t index = next[column], end = columns->firsts[column + 1];
        if (index >= end)
            return -EDAMAGED;
        struct token_place token = columns->tokens[index];
        next[column] = index + 1;
        sources[i] = token.offset;
        starts[i] = size;
        size += token.size + 1;
    }
    starts[order.size] = size;
    return size <= BLOCK_SPELLED_MAX ? 0 : -EDAMAGED;
}
