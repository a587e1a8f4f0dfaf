/* Finds the codewords of a rank set in a dense block, without decoding it.
 *
 * A byte filter fitted to the set finds candidates, and their ranks are then looked up. A small
 * set gets one bucket per codeword and runs at the speed of memory. A larger one gets as many
 * groups of buckets as pay for themselves, and for a huge one nearly every rank is looked up.
 */
#ifndef CODEC_SEARCH_CANDIDATES_CODEWORD_SCAN_H
#define CODEC_SEARCH_CANDIDATES_CODEWORD_SCAN_H

#include "codec/search/candidates/rank_set.h"
#include "codec/simd/byte_filter.h"
#include "codec/simd/codeword.h"

/* Fits a filter to a complete set, and guesses the share of a text's codewords that will pass it.
 */
int codeword_filter_fit(const struct rank_set *set, struct byte_filter *filter, double *passing);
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
