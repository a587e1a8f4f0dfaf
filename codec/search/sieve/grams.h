/* Gram filters: a few hundred bytes that tell which terms a list of tokens cannot hold.
 *
 * A filter is a Bloom filter of the folded tokens' bytes, of their runs of three and four bytes
 * with the newlines around them, and of the whole tokens. All filters of a process share one memory
 * budget. Past it lists go without, and are only slower to search.
 */
#ifndef CODEC_SEARCH_SIEVE_GRAMS_H
#define CODEC_SEARCH_SIEVE_GRAMS_H

#include "codec/search/sieve/term.h"

#include <stdatomic.h>

enum {
    GRAM_FILTERS_BUDGET = 96 * 1024 * 1024
};

/* The grams of some terms. */
struct gram_query;

/* Gives NULL if filters would not help: a term has no grams, or there are too many terms. */
int gram_query_create(const struct term *terms, size_t count, struct gram_query **query);
void gram_query_destroy(struct gram_query *query);

/* Where a filter is kept: NULL at first, and then set once. A text_block's memo is one. */
typedef _Atomic(void *) gram_slot;

/* Whether the slot has no filter yet, and the budget has room for one. */
bool gram_filter_is_wanted(const gram_slot *slot);
/* Gives the slot a filter of these tokens, which include `folded`, unless that would be of no use
 * or memory is short. Threads may race to do so. */
void gram_filter_attach(gram_slot *slot, struct token_list tokens);
void gram_filter_detach(gram_slot *slot);

/* Both take a NULL query too. This starts to load what the next will read. */
void gram_filter_prefetch(const gram_slot *slot, const struct gram_query *query);
/* True only if none of the filter's tokens passes any of the query's terms. */
bool gram_filter_rules_out(const gram_slot *slot, const struct gram_query *query);

/* For a process that searches once: making a filter pays only from the second search on. */
void gram_filters_forgo(void);
/* The memory that all filters take. */
size_t gram_filters_size(void);

#endif
