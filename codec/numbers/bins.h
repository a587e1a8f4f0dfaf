/* Fits a histogram with bins of varying width to a column, so that its code is short. */
#ifndef CODEC_NUMBERS_BINS_H
#define CODEC_NUMBERS_BINS_H

#include "codec/numbers/format.h"

struct histogram {
    struct bin bins[BINS_MAX]; /* in order; their weights are counts of values */
    size_t count;
    float cost; /* about the bits that bins and values will take */
};

/* A stretch of sorted values. */
struct value_range {
    int64_t lowest, highest;
    uint32_t count;
    float cost;
};

struct histogram_work {
    uint64_t sorted[2][NUMBERS_MAX];
    struct value_range ranges[NUMBERS_MAX];
};

/* Uses fewer than BINS_MAX bins, or gives an infinite cost. `total` is the number of values that
 * will share the code, `count` or more. Each value lies in the last bin that starts at or below it.
 */
void histogram_fit(const int64_t *values, size_t count, size_t total, struct histogram_work *work,
                   struct histogram *histogram);
/* Turns counts into weights that add up to a power of two, and returns its exponent. */
unsigned histogram_normalize(struct histogram *histogram);
/* Within 0.01 of the logarithm to base 2. */
static inline float rough_log2(uint32_t value)
{
    float real = (float)value, mantissa;
    uint32_t bits;
    memcpy(&bits, &real, sizeof bits);
    int exponent = (int)(bits >> 23) - 127;
    bits = (bits & 0x7fffff) | 0x3f800000;
    memcpy(&mantissa, &bits, sizeof bits);
    return (float)exponent + (mantissa - 1) * (1 + 0.3466F * (2 - mantissa));
}

#endif
