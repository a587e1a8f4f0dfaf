/* Asks indexes which blocks cannot meet a need.
 *
 * Each of the need's probes (candidates/probe.h) gives the runs that may hold a token that passes
 * it: those of the vocabulary's tokens that pass, and those that have all the grams of one of its
 * terms. A run that any probe lacks is ruled out. A probe that is too costly to look up, or that
 * meets damage, is done without.
 */
#ifndef CODEC_SEARCH_INDEX_QUERY_H
#define CODEC_SEARCH_INDEX_QUERY_H

#include "codec/search/need.h"
#include "codec/vocab.h"

/* One thread may use it at a time. */
struct index_query;

/* Zeroed, it rules nothing out. */
struct index_answer {
    uint32_t *ruled_out; /* the blocks' stored offsets, ascending; the caller frees it */
    size_t count;
    size_t kept;         /* covered blocks that are not ruled out */
    uint64_t bytes_read; /* of the index */
};

/* Borrows the need, and every vocabulary that it is shown. */
int index_query_create(const struct need *need, struct index_query **created);
void index_query_destroy(struct index_query *query);

/* Fills a zeroed answer. After a failure, or a longjmp out of it, the answer's count is still 0 and
 * the query can be used again. Covers the blocks that were written before the query was created. */
int index_query_ask(struct index_query *query, const struct vocab *vocab, struct bytes index,
                    uint64_t identity, struct index_answer *answer);

/* The general case of the next function. */
bool index_answer_seek(const struct index_answer *answer, uint32_t stored_offset, size_t *place);

/* `place` speeds up questions in ascending order. Start it at 0. */
static inline bool index_answer_rules_out(const struct index_answer *answer, uint32_t stored_offset,
                                          size_t *place)
{
    if (*place >= answer->count || answer->ruled_out[*place] != stored_offset)
        return index_answer_seek(answer, stored_offset, place);
    ++*place;
    return true;
}

#endif
