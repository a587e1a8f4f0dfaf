/* Bloom filters of n-grams: a few hundred bytes that tell which terms a list of tokens cannot hold.
 *
 * A filter is a Bloom filter of the tokens' runs of four bytes, with the newlines around them, and
 * of as much more as it has room for (gram_marks.h). All filters of a process share one budget
 * (arena.h), which is spread over the lists by their weights. Past it lists go without, and
 * are only slower to search.
 */
#ifndef CODEC_SEARCH_BLOOM_FILTER_H
#define CODEC_SEARCH_BLOOM_FILTER_H

#include "codec/search/bloom/query.h"
#include "codec/search/text.h"

#include <stdatomic.h>

/* Where a filter is kept: 0 at first, and then set once. */
typedef _Atomic uint64_t bloom_slot;

/* Gives an empty slot a filter of the tokens, each followed by a newline, unless memory is short.
 * Threads may race to do so. `weight` is the tokens' stored size, at most 256 KiB, or 0 for one of
 * the few lists that should have a filter of full size whatever the budget. */
void bloom_filter_attach(bloom_slot *slot, struct bytes tokens, size_t weight,
                         struct buffer *scratch);
void bloom_filter_detach(bloom_slot *slot);
/* Frees the block's filter. No search may be using the block. */
void text_block_forget(struct text_block *stored);

/* Both take a NULL query too. This starts to load what the next will read. */
void bloom_filter_prefetch(const bloom_slot *slot, const struct bloom_query *query);
/* True only if none of the filter's tokens passes any of the query's terms. */
bool bloom_filter_rules_out(const bloom_slot *slot, const struct bloom_query *query);

/* Tells the weight of all the lists that searches may meet, with or without a filter so far. */
void bloom_filters_expect(uint64_t weight);
/* For a process that searches once: making a filter pays only from the second search on. */
void bloom_filters_disable(void);

#endif
