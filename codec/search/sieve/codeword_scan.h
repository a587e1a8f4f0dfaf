/* Finds the codewords of a rank set in a dense block, without decoding it.
 *
 * A byte filter fitted to the set finds candidates, and their ranks are then looked up. A small
 * set gets one bucket per codeword and runs at the speed of memory. A larger one gets as many
 * groups of buckets as pay for themselves, and for a huge one nearly every rank is looked up.
 */
#ifndef CODEC_SEARCH_SIEVE_CODEWORD_SCAN_H
#define CODEC_SEARCH_SIEVE_CODEWORD_SCAN_H

#include "codec/search/sieve/rank_set.h"
#include "codec/simd/byte_filter.h"

/* These avoid branches on a codeword's length, which would guess wrong half of the time. */

/* The rank of the codeword whose stopper is at `end`, or UINT32_MAX if that byte is none. */
static inline uint32_t codeword_rank_at(struct dense_code code, const uint8_t *codewords,
                                        size_t end)
{
    uint32_t first = end >= 2 ? codewords[end - 2] : 255, second = end ? codewords[end - 1] : 255;
    uint32_t high = (first + 1) * code.c & -(uint32_t)(first < code.c);
    uint32_t row = (high + second + 1) & -(uint32_t)(second < code.c);
    return (row * code.s + codewords[end] - code.c) | -(uint32_t)(codewords[end] < code.c);
}

/* Where the codeword whose stopper is at `end` starts. */
static inline size_t codeword_start(struct dense_code code, const uint8_t *codewords, size_t end)
{
    size_t two = (end ? codewords[end - 1] : 255U) < code.c;
    size_t three = two & ((end >= 2 ? codewords[end - 2] : 255U) < code.c);
    return end - two - three;
}

/* Where the stopper of the codeword that starts at `start` should be; always within the bytes. */
static inline size_t codeword_end(struct dense_code code, struct bytes codewords, size_t start)
{
    const uint8_t *at = codewords.data + start;
    size_t two = (start + 1 < codewords.size ? at[0] : 255U) < code.c;
    size_t three = two & ((start + 2 < codewords.size ? at[1] : 255U) < code.c);
    return start + two + three;
}

/* Fits a filter to a complete set. */
int codeword_filter_fit(const struct rank_set *set, struct byte_filter *filter);
/* Lists the offsets of the stoppers of the set's codewords, in order, and returns their number.
 * Sizes and room are as for byte_filter_scan. */
size_t codeword_scan(const struct rank_set *set, const struct byte_filter *filter,
                     struct bytes codewords, uint16_t *ends);

/* Fits a filter to the ranks that a set knows nothing about: those from its universe up. */
void codeword_filter_fit_newer(const struct rank_set *set, struct byte_filter *filter);
/* Whether the codewords hold such a rank. `scratch` has the room of `ends` above. */
bool codeword_scan_finds_newer(const struct rank_set *set, const struct byte_filter *filter,
                               struct bytes codewords, uint16_t *scratch);

#endif
