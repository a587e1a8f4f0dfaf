#include "codec/simd/byte_filter.h"

#include <string.h>

void byte_filter_init(struct byte_filter *filter)
{
    memset(filter, 0, sizeof *filter);
    filter->kernels = kernels_current();
}

void byte_filter_allow(struct byte_filter *filter, unsigned bucket, unsigned place, unsigned first,
                       unsigned last)
{
    unsigned group = bucket / FILTER_GROUP_SIZE;
    uint8_t bit = (uint8_t)(1U << bucket % FILTER_GROUP_SIZE);
    if (filter->groups <= group)
        filter->groups = group + 1;
    for (unsigned byte = first; byte <= last; byte++) {
        filter->buckets[place][byte] |= 1U << bucket;
        filter->bytes[group][place][byte] |= bit;
        filter->nibbles[group][place][0][byte & 15] |= bit;
        filter->nibbles[group][place][1][byte >> 4] |= bit;
    }
}

static unsigned nibbles_allowed(const uint8_t table[16], unsigned bucket)
{
    unsigned count = 0;
    for (unsigned nibble = 0; nibble < 16; nibble++)
        count += table[nibble] >> bucket & 1U;
    return count;
}

void byte_filter_coarsen(struct byte_filter *filter)
{
    /* Of the 65,536 values of the four halves that are still tested. */
    enum {
        PASSING_MAX = 200
    };
    unsigned passing = 0;
    for (unsigned bucket = 0; bucket < FILTER_GROUP_SIZE; bucket++) {
        unsigned product = nibbles_allowed(filter->nibbles[0][1][1], bucket);
        for (unsigned place = 0; place < FILTER_PLACES; place++)
            product *= nibbles_allowed(filter->nibbles[0][place][0], bucket);
        passing += product;
    }
    filter->is_coarse = filter->groups == 1 && passing <= PASSING_MAX;
}

size_t byte_filter_scan(const struct byte_filter *filter, struct bytes input, uint16_t *offsets)
{
    if (filter->groups == 0)
        return 0;
    size_t count = 0;
    uint8_t before = 255;
    for (size_t at = 0; at < FILTER_PLACES - 1 && at < input.size; at++) {
        offsets[count] = (uint16_t)at;
        count += (filter->buckets[0][255] & filter->buckets[1][before] &
                  filter->buckets[2][input.data[at]]) != 0;
        before = input.data[at];
    }
    if (input.size < FILTER_PLACES)
        return count;
    return count + filter->kernels->filter(filter, input.data, FILTER_PLACES - 1, input.size,
                                           offsets + count);
}
