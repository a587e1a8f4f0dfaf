/* Looks up the traits (lexicon.h) of many codewords, and adds up their counts. */
#ifndef CODEC_SEARCH_CANDIDATES_TRAIT_SUMS_H
#define CODEC_SEARCH_CANDIDATES_TRAIT_SUMS_H

#include "codec/vocab_tables.h"

enum {
    TRAITS_SLACK = 16 /* bytes after a list of traits that may be read or written */
};

/* Writes the rank of each codeword and then TRAITS_SLACK zeros. Returns their number, or SIZE_MAX
 * if one is not below `universe`. The ranks need KERNEL_SLACK. */
size_t codewords_to_ranks(struct dense_code code, struct bytes codewords, uint32_t universe,
                          uint32_t *ranks);
/* Writes the rank of each codeword and its byte of `table`, and returns their number, or SIZE_MAX
 * if a rank lies outside the table. The ranks need KERNEL_SLACK. */
size_t codewords_look_up(struct dense_code code, struct bytes codewords, struct bytes table,
                         uint32_t *ranks, uint8_t *traits);

struct trait_counts {
    uint32_t newlines, escapes;
};

/* The ranks and shapes are asked only where a count is too large for its trait. */
struct trait_counts traits_count(const uint8_t *traits, const uint32_t *ranks, size_t count,
                                 const struct vocab_packed_shape *shapes);

#endif
