#include "codec/numbers/write.h"

#include "codec/byte_masks.h"
#include "codec/numbers/bins.h"

#include <endian.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>

enum {
    /* No value takes more than 66 bits, no bin more than 120, and the rest of a column 40 bytes. */
    BYTES_PER_VALUE_MAX = 24,
    BYTES_PER_COLUMN_MAX = 64,
    LAG_PROBES = 48,
};

struct column_code {
    enum column_mode mode;
    uint32_t lag;
    struct histogram histogram;
};

struct column_writer {
    int64_t values[NUMBERS_MAX]; /* column by column */
    int64_t coded[NUMBERS_MAX];  /* what the bins of the column in hand must hold */
    struct {
        uint8_t bin, bit_count;
        uint16_t bits;
    } steps[NUMBERS_MAX];
    struct column_code codes[2];
    struct histogram_work work;
};

struct bit_output {
    uint8_t *out; /* has room for eight bytes past the last bit */
    size_t size;  /* in bits */
};

int column_writer_create(struct column_writer **writer)
{
    *writer = malloc(sizeof **writer);
    return *writer ? 0 : -ENOMEM;
}

void column_writer_destroy(struct column_writer *writer)
{
    free(writer);
}

/* `value` has at most `count` bits, and that is at most 56. */
static inline void put_bits(struct bit_output *bits, uint64_t value, unsigned count)
{
    uint8_t *at = bits->out + bits->size / 8;
    unsigned used = bits->size % 8;
    uint64_t word = htole64((*at & ((1U << used) - 1)) | value << used);
    memcpy(at, &word, sizeof word);
    bits->size += count;
}

/* Elias gamma, for a value from 1 to 2^27. */
static void put_gamma(struct bit_output *bits, uint32_t value)
{
    unsigned zeros = number_width(value >> 1);
    put_bits(bits, ((uint64_t)(value ^ 1U << zeros) << 1 | 1) << zeros, 2 * zeros + 1);
}

static void put_wide(struct bit_output *bits, uint64_t value)
{
    unsigned width = number_width(value), rest = width - (width > 0), low = rest / 2;
    put_gamma(bits, width + 1);
    put_bits(bits, value & mask_first(low), low);
    put_bits(bits, value >> low & mask_first(rest - low), rest - low);
}

static inline int64_t value_back(const int64_t *values, size_t index, size_t lag)
{
    return values[index < lag ? 0 : index - lag];
}

/* The distance at which values are most alike, as in a table whose rows take turns. */
static uint32_t find_lag(const int64_t *values, size_t count)
{
    size_t most = count / 4 < COLUMN_LAG_MAX ? count / 4 : COLUMN_LAG_MAX;
    size_t stride = (count - most) / LAG_PROBES + 1;
    uint32_t best = 1, least = UINT32_MAX;
    for (uint32_t lag = 1; lag <= most; lag++) {
        uint32_t bits = 0;
        for (size_t i = most; i < count; i += stride)
            bits += number_width(2 * (uint64_t)llabs(values[i] - values[i - lag]));
        if (bits < least) {
            best = lag;
            least = lag == 1 ? bits - bits / 8 : bits;
        }
    }
    return best;
}

static void fit_code(struct column_writer *writer, const int64_t *values, size_t count,
                     struct column_code *code)
{
    struct histogram *histogram = &code->histogram;
    size_t first = code->mode != COLUMN_VALUES, kept = 0;
    for (size_t i = first; i < count; i++) {
        int64_t difference = values[i] - value_back(values, i, code->lag);
        writer->coded[kept] = code->mode == COLUMN_DIFFERENCES ? difference : values[i];
        kept += code->mode != COLUMN_REPEATS || difference != 0;
    }
    uint32_t total = (uint32_t)(count - first), repeats = total - (uint32_t)kept;
    if (code->mode == COLUMN_REPEATS ? repeats <= total / 16 : total == 0) {
        histogram->cost = INFINITY;
        return;
    }
    histogram_fit(writer->coded, kept, total, &writer->work, histogram);
    if (first)
        histogram->cost += (float)(number_width((uint64_t)values[0]) + 8);
    if (code->mode != COLUMN_REPEATS)
        return;
    memmove(histogram->bins + 1, histogram->bins, histogram->count++ * sizeof *histogram->bins);
    histogram->bins[0] = (struct bin){.weight = repeats};
    histogram->cost += (float)repeats * (rough_log2(total) - rough_log2(repeats)) + 8;
}

static struct column_code *choose_code(struct column_writer *writer, const int64_t *values,
                                       size_t count)
{
    struct column_code *best = NULL;
    uint32_t lag = find_lag(values, count);
    for (enum column_mode mode = 0; mode < COLUMN_MODES; mode++) {
        struct column_code *code = &writer->codes[best == writer->codes];
        code->mode = mode;
        code->lag = lag;
        fit_code(writer, values, count, code);
        if (!best || code->histogram.cost < best->histogram.cost)
            best = code;
    }
    return best;
}

static void put_bins(struct bit_output *bits, const struct column_code *code, unsigned state_bits)
{
    const struct bin *bins = code->histogram.bins;
    size_t count = code->histogram.count, first = code->mode == COLUMN_REPEATS;
    put_gamma(bits, (uint32_t)count);
    if (count > 1)
        put_bits(bits, state_bits, 4);
    for (size_t i = 0; i + 1 < count; i++)
        put_gamma(bits, bins[i].weight);
    for (size_t i = first; i < count; i++) {
        int64_t lowest = bins[i].lowest;
        put_wide(bits, (uint64_t)(i > first    ? lowest - bins[i - 1].lowest - 1
                                  : lowest < 0 ? -2 * lowest - 1
                                               : 2 * lowest));
        put_gamma(bits, bins[i].bits + 1);
    }
}

static void find_bins(struct column_writer *writer, const struct column_code *code,
                      const int64_t *values, size_t count)
{
    const struct bin *bins = code->histogram.bins;
    size_t first = code->mode == COLUMN_REPEATS;
    for (size_t i = code->mode != COLUMN_VALUES; i < count; i++) {
        int64_t difference = values[i] - value_back(values, i, code->lag);
        int64_t coded = code->mode == COLUMN_DIFFERENCES ? difference : values[i];
        size_t bin = first;
        for (size_t left = code->histogram.count - first; left > 1; left -= left / 2)
            bin += bins[bin + left / 2].lowest <= coded ? left / 2 : 0;
        bool repeats = first && difference == 0;
        writer->steps[i].bin = repeats ? 0 : (uint8_t)bin;
        writer->coded[i] = repeats ? 0 : coded - bins[bin].lowest;
    }
}

/* tANS encodes from the last value to the first. Returns the state in which the reader starts. */
static uint32_t find_steps(struct column_writer *writer, const struct histogram *histogram,
                           unsigned state_bits, size_t first, size_t count)
{
    uint8_t owners[1 << STATE_BITS_MAX];
    uint16_t states[1 << STATE_BITS_MAX], ends[BINS_MAX];
    uint32_t size = 1U << state_bits;
    bins_spread(histogram->bins, histogram->count, state_bits, owners);
    for (uint32_t bin = 0, start = 0; bin < histogram->count;
         start += histogram->bins[bin++].weight)
        ends[bin] = (uint16_t)start;
    for (uint32_t state = 0; state < size; state++)
        states[ends[owners[state]]++] = (uint16_t)(size + state);
    uint32_t state = size;
    for (size_t i = count; i-- > first;) {
        uint32_t bin = writer->steps[i].bin, weight = histogram->bins[bin].weight;
        unsigned shift = state_bits + 1 - number_width(weight);
        shift -= state >> shift < weight;
        writer->steps[i].bit_count = (uint8_t)shift;
        writer->steps[i].bits = (uint16_t)(state & ((1U << shift) - 1));
        state = states[ends[bin] + (state >> shift) - 2 * weight];
    }
    return state - size;
}

static void put_values(struct column_writer *writer, struct bit_output *bits, const int64_t *values,
                       size_t count)
{
    struct column_code *code = choose_code(writer, values, count);
    unsigned state_bits = histogram_normalize(&code->histogram);
    size_t first = code->mode != COLUMN_VALUES;
    put_bits(bits, code->mode, 2);
    if (first) {
        put_gamma(bits, code->lag);
        put_wide(bits, (uint64_t)values[0]);
    }
    put_bins(bits, code, state_bits);
    find_bins(writer, code, values, count);
    put_bits(bits, find_steps(writer, &code->histogram, state_bits, first, count), state_bits);
    for (size_t i = first; i < count; i++) {
        put_bits(bits, writer->steps[i].bits, writer->steps[i].bit_count);
        put_bits(bits, (uint64_t)writer->coded[i], code->histogram.bins[writer->steps[i].bin].bits);
    }
}

static void put_form(struct bit_output *bits, const struct number_form *form)
{
    put_gamma(bits, form->digits_max);
    put_bits(bits, form->padded, 1);
    put_gamma(bits, form->prefix_size + 1U);
    for (size_t i = 0; i < form->prefix_size; i++)
        put_bits(bits, form->prefix[i], 8);
    put_gamma(bits, form->suffix_size + 1U);
    for (size_t i = 0; i < form->suffix_size; i++)
        put_bits(bits, form->suffix[i], 8);
}

static void put_column(struct column_writer *writer, struct bit_output *bits, const int64_t *values,
                       size_t count)
{
    if (count < COLUMN_SIZED_MIN) {
        put_values(writer, bits, values, count);
        return;
    }
    unsigned width = column_size_width(count);
    size_t place = bits->size;
    put_bits(bits, 0, width);
    put_values(writer, bits, values, count);
    for (size_t size = bits->size - place - width; size; size >>= 1, place++)
        bits->out[place / 8] |= (uint8_t)((size & 1) << place % 8);
}

/* Fills the forms and writer->values. Column i lies from starts[i - 1] to starts[i]. */
static void gather(struct column_writer *writer, const struct columns *columns, const uint8_t *text,
                   struct number_form *forms, uint32_t *starts)
{
    const struct number *end = columns->numbers + columns->number_count;
    for (const struct number *number = columns->numbers; number < end; number++) {
        struct number_form *form = &forms[number->column];
        const uint8_t *digits = text + number->start + number->prefix_size;
        if (starts[number->column + 1]++ == 0) {
            memcpy(form->prefix, text + number->start, form->prefix_size = number->prefix_size);
            memcpy(form->suffix, digits + number->digits, form->suffix_size = number->suffix_size);
        }
        form->digits_max = number->digits > form->digits_max ? number->digits : form->digits_max;
        form->padded |= (*digits == '0') & (number->digits > 1);
    }
    for (size_t i = 1; i <= columns->count; i++)
        starts[i + 1] += starts[i];
    for (const struct number *number = columns->numbers; number < end; number++)
        writer->values[starts[number->column]++] =
            (int64_t)(number->value +
                      (forms[number->column].padded ? power_of_ten(number->digits) : 0));
}

int column_writer_run(struct column_writer *writer, const struct columns *columns,
                      const uint8_t *text, struct buffer *out)
{
    struct number_form forms[COLUMNS_MAX + 1] = {0};
    uint32_t starts[COLUMNS_MAX + 2] = {0};
    struct bit_output bits = {
        buffer_reserve(out, (size_t)columns->number_count * BYTES_PER_VALUE_MAX +
                                (size_t)columns->count * BYTES_PER_COLUMN_MAX),
        0};
    if (!bits.out)
        return -ENOMEM;
    gather(writer, columns, text, forms, starts);
    *bits.out = 0;
    put_bits(&bits, columns->count, 8);
    for (uint32_t i = 1, count_before = 0; i <= columns->count; i++) {
        uint32_t count = starts[i] - starts[i - 1];
        put_bits(&bits, count != count_before, 1);
        if (count != count_before)
            put_gamma(&bits, count_before = count);
        put_form(&bits, &forms[i]);
        put_column(writer, &bits, writer->values + starts[i - 1], count);
    }
    out->size += (bits.size + 7) / 8;
    return 0;
}
