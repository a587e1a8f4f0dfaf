/* Gram filters: a few hundred bytes that tell which terms a block's spelled tokens cannot hold.
 *
 * A filter is a Bloom filter of the folded tokens' bytes, of their runs of three and four bytes
 * with the newlines around them, and of the whole tokens. It lives in the block's memo, and all
 * filters of a process share one memory budget. Past it blocks go without, and are only slower.
 */
#ifndef CODEC_SEARCH_SIEVE_GRAMS_H
#define CODEC_SEARCH_SIEVE_GRAMS_H

#include "codec/search/sieve/term.h"
#include "codec/search/text.h"

/* The grams of some terms. */
struct gram_query;

/* Gives NULL if filters would not help: a term has no grams, or there are too many terms. */
int gram_query_create(const struct term *terms, size_t count, struct gram_query **query);
void gram_query_destroy(struct gram_query *query);

/* Whether the block has no filter yet, and the budget has room for one. */
bool gram_filter_is_wanted(const struct text_block *stored);
/* Gives the block a filter of these tokens, which include `folded`, unless that would be of no use
 * or memory is short. Threads may race to do so. */
void gram_filter_attach(struct text_block *stored, struct token_list tokens);
void gram_filter_detach(struct text_block *stored);

/* Starts to load what gram_filter_rules_out will read. */
void gram_filter_prefetch(const struct text_block *stored, const struct gram_query *query);
/* True only if no spelled token of the block passes any of the query's terms. */
bool gram_filter_rules_out(const struct text_block *stored, const struct gram_query *query);

/* The memory that all filters take. */
size_t gram_filters_size(void);

#endif
