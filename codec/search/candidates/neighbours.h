/* Tests a block's spelled tokens for a plan's neighbours: the further probes that a line with a hit
 * must pass before it is decoded. */
#ifndef CODEC_SEARCH_CANDIDATES_NEIGHBOURS_H
#define CODEC_SEARCH_CANDIDATES_NEIGHBOURS_H

#include "codec/search/candidates/passing_tokens.h"
#include "codec/search/candidates/scanner.h"

/* `unknown` has a bit for each neighbour to test. Returns those that a token may pass. For a block
 * with columns it also sets the hits' `neighbour_marks`, which live in `work`, and `near_share`. */
unsigned neighbours_test(struct passing_tokens *work, struct block_coder *coder,
                         const struct block *block, unsigned unknown, struct candidate_hits *hits);

#endif
