/* Bloom filters of n-grams: a few hundred bytes that tell which terms a list of tokens cannot hold.
 *
 * A filter lists the tokens' runs of four bytes, with the newlines around them, and as much more as
 * it has room for (gram_marks.h). A term is a substring of each token that passes it, so all its
 * grams are listed: a missing one is proof. A list without a filter is only slower to search.
 */
#ifndef CODEC_SEARCH_BLOOM_FILTER_H
#define CODEC_SEARCH_BLOOM_FILTER_H

#include "codec/search/bloom/query.h"

#include <stdatomic.h>

enum {
    BLOOM_BUDGET = 96 * 1024 * 1024
};

/* Spreads BLOOM_BUDGET bytes over a store's lists, by their weights. Starts zeroed, and must
 * outlive its filters. */
struct bloom_budget {
    _Atomic uint64_t
        expected;             /* set by the owner: the weight of all lists that searches may meet */
    _Atomic uint64_t covered; /* that of the lists with a filter */
    _Atomic uint64_t used;    /* bytes */
};

/* Where a filter is kept: 0 at first. It gets a filter once. */
typedef _Atomic uint64_t bloom_slot;

/* Gives an empty slot a filter of the tokens, each followed by a newline, unless memory is short.
 * Threads may race to do so. `weight` is their stored size. With no budget it is of full size. */
void bloom_filter_attach(bloom_slot *slot, struct bloom_budget *budget, struct bytes tokens,
                         size_t weight, struct buffer *scratch);
/* Notes that a filter would have been of use, and tells whether that was so before. */
bool bloom_filter_was_wanted(bloom_slot *slot);
/* Frees the filter, which no search may be using. */
void bloom_filter_detach(bloom_slot *slot);

/* Both take a NULL query too. This starts to load what the next will read. */
void bloom_filter_prefetch(const bloom_slot *slot, const struct bloom_query *query);
/* True only if none of the filter's tokens passes any of the query's terms. */
bool bloom_filter_rules_out(const bloom_slot *slot, const struct bloom_query *query);

/* For a process that searches once: making a filter pays only from the second search on. */
void bloom_filters_disable(void);

#endif
