/* Asks indexes which blocks cannot meet a need.
 *
 * Each of the need's probes (candidates/probe.h) gives the runs that may hold a token that passes
 * it: those of the vocabulary's tokens that pass, and those that have all the grams of one of its
 * terms. A run that any probe lacks is ruled out. A probe that is too costly to look up, or that
 * meets damage, is done without.
 */
#ifndef CODEC_SEARCH_INDEX_QUERY_H
#define CODEC_SEARCH_INDEX_QUERY_H

#include "codec/search/index_answer.h"
#include "codec/search/need.h"
#include "codec/vocab.h"

/* One thread may use it at a time. */
struct index_query;

/* Borrows the need, and every vocabulary that it is shown. */
int index_query_create(const struct need *need, struct index_query **created);
void index_query_destroy(struct index_query *query);

/* Fills a zeroed answer. After a failure, or a longjmp out of it, the answer is still right, and
 * the query can be used again. Covers the blocks that were written before the query was created. */
int index_query_ask(struct index_query *query, const struct vocab *vocab, struct bytes index,
                    uint64_t identity, struct index_answer *answer);

#endif
