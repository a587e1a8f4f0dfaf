/* The layout of a spelled stream in columns, for its writer and its reader.
 *
 * Words that are numbers leave the list of spelled tokens for columns of similar ones. A column is
 * coded as in the Pco format: its values, or their differences, fall into bins; a tANS code names
 * each value's bin, and plain bits give its offset there. See docs/format-blocks.md.
 */
#ifndef CODEC_NUMBERS_FORMAT_H
#define CODEC_NUMBERS_FORMAT_H

#include "codec/block_format.h"

enum {
    NUMBERS_MAX = BLOCK_PLAIN_MAX / 2, /* in a block: some byte must part two words */
    NUMBER_DIGITS_MAX = 18,
    NUMBER_AFFIX_MAX = 7,
    COLUMNS_MAX = 255,
    COLUMN_SIZED_MIN = 32, /* a column of so many values tells its size, and so can be skipped */
    COLUMN_LAG_MAX = 64,
    BINS_MAX = 256,
    BIN_BITS_MAX = 56,
    STATE_BITS_MAX = 10,
};

/* How a column's values are written out. */
struct number_form {
    uint8_t prefix[NUMBER_AFFIX_MAX], prefix_size;
    uint8_t suffix[NUMBER_AFFIX_MAX], suffix_size;
    uint8_t digits_max;
    bool padded; /* each value has a 1 before its digits, which keeps their leading zeros */
};

/* The columns that may hold what a search looks for. By the sizes of a column's prefix and suffix,
 * the fewest digits that it must allow. Zeroed, it wants all. */
struct column_filter {
    uint8_t digits_min[NUMBER_AFFIX_MAX + 1][NUMBER_AFFIX_MAX + 1];
};

static inline bool column_filter_wants(const struct column_filter *filter,
                                       const struct number_form *form)
{
    return form->digits_max >= filter->digits_min[form->prefix_size][form->suffix_size];
}

enum column_mode {
    COLUMN_VALUES,
    COLUMN_REPEATS,     /* as values, but bin 0 repeats the value `lag` places back */
    COLUMN_DIFFERENCES, /* from the value `lag` places back */
    COLUMN_MODES,
};

/* Holds the numbers from `lowest` to lowest + 2^bits - 1, and owns `weight` states of the code. */
struct bin {
    int64_t lowest;
    uint32_t weight;
    uint32_t bits;
};

static inline unsigned number_width(uint64_t value)
{
    return value ? 64 - (unsigned)__builtin_clzll(value) : 0;
}

/* The bits of the field that holds a column's size in bits. */
static inline unsigned column_size_width(size_t count)
{
    return number_width(count) + 8;
}

/* `exponent` is at most NUMBER_DIGITS_MAX. */
static inline uint64_t power_of_ten(unsigned exponent)
{
    static const uint64_t powers[] = {1,
                                      10,
                                      100,
                                      1000,
                                      10000,
                                      100000,
                                      1000000,
                                      10000000,
                                      100000000,
                                      1000000000,
                                      10000000000,
                                      100000000000,
                                      1000000000000,
                                      10000000000000,
                                      100000000000000,
                                      1000000000000000,
                                      10000000000000000,
                                      100000000000000000,
                                      1000000000000000000};
    return powers[exponent];
}

/* Deals the 2^state_bits states out to the bins, whose weights add up to that. The stride is odd,
 * so every state is dealt once. */
static inline void bins_spread(const struct bin *bins, size_t count, unsigned state_bits,
                               uint8_t *owners)
{
    uint32_t size = 1U << state_bits, stride = (size / 2 + size / 8 + 2) | 1, state = 0;
    memset(owners, 0, size);
    for (size_t bin = 0; bin < count; bin++) {
        for (uint32_t i = 0; i < bins[bin].weight; i++) {
            owners[state] = (uint8_t)bin;
            state = (state + stride) & (size - 1);
        }
    }
}

#endif
