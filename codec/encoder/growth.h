/* Decides which new tokens and phrases join a vocabulary as text arrives.
 *
 * Candidates are counted in fixed tables that forget under pressure. So memory is bounded, and
 * what never recurs, such as the ids in a log, never gets in. Threads share the tables without a
 * lock: a lost count only delays an admission.
 */
#ifndef CODEC_ENCODER_GROWTH_H
#define CODEC_ENCODER_GROWTH_H

#include "codec/encoder/dictionary.h"

int sightings_create(struct sightings **sightings);
void sightings_destroy(struct sightings *sightings);

/* Counts the tokens of a block whose indexes are in `unknown`, and admits those that are due.
 * Gives these their ranks and drops them from the list, whose new length it returns. `work` has
 * room for `count` numbers. */
uint32_t growth_see_tokens(struct dictionary *dictionary, const struct tokenizer *tokenizer,
                           uint32_t *ranks, uint32_t *unknown, uint32_t count, uint32_t *work);
/* Counts each pair of neighbours among a block's entries, admits those that are due as phrases,
 * and returns about how often the block could use those. `work` has room for `count` numbers. */
uint32_t growth_see_pairs(struct dictionary *dictionary, const uint32_t *entries, uint32_t count,
                          uint32_t *work);

#endif
