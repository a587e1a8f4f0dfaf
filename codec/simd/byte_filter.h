/* Finds the places where three consecutive bytes may be one of many triples.
 *
 * A filter has up to 32 buckets, and each bucket allows a set of bytes in each of three places. An
 * offset passes if some bucket allows its byte in the last place and the two bytes before it in
 * the others. Kernels may let more pass, never fewer. Vector kernels test a group of eight buckets
 * at a time, so low bucket numbers are cheaper.
 */
#ifndef CODEC_SIMD_BYTE_FILTER_H
#define CODEC_SIMD_BYTE_FILTER_H

#include "codec/simd/kernels.h"

enum {
    FILTER_PLACES = 3,
    FILTER_GROUP_SIZE = 8,
    FILTER_GROUPS = 4,
    FILTER_BUCKETS = FILTER_GROUPS * FILTER_GROUP_SIZE,
    FILTER_INPUT_MAX = 64 * 1024,
    /* Stored blocks follow each other, so reading ahead also warms the next one. Hardware
     * prefetchers stop at each page, and this does not. */
    FILTER_READ_AHEAD = 4096,
};

/* The same sets three times over, one bit per bucket, as each kernel likes them. */
struct byte_filter {
    const struct kernels *kernels;
    unsigned groups; /* in use */
    /* A kernel that tests half bytes may leave out the upper halves in the first and last place. */
    bool is_coarse;
    uint32_t buckets[FILTER_PLACES][256];
    uint8_t bytes[FILTER_GROUPS][FILTER_PLACES][256];
    uint8_t nibbles[FILTER_GROUPS][FILTER_PLACES][2][16]; /* low, high */
};

/* An empty filter for the current kernels. */
void byte_filter_init(struct byte_filter *filter);
/* Allows the bytes from `first` to `last` in one place of one bucket. */
void byte_filter_allow(struct byte_filter *filter, unsigned bucket, unsigned place, unsigned first,
                       unsigned last);
/* Makes a finished filter coarse, if so few more offsets would then pass that it pays. */
void byte_filter_coarsen(struct byte_filter *filter);
/* Lists the offsets that pass, in order, and returns their number. Bytes before the input count as
 * 255. `offsets` has room for input.size + KERNEL_SLACK, and the size is at most FILTER_INPUT_MAX.
 */
size_t byte_filter_scan(const struct byte_filter *filter, struct bytes input, uint16_t *offsets);

#endif
