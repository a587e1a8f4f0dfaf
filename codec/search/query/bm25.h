/* The Okapi BM25 score of a document, as docs/queries.md gives it. */
#ifndef CODEC_SEARCH_QUERY_BM25_H
#define CODEC_SEARCH_QUERY_BM25_H

#include <stdint.h>

struct bm25_collection {
    uint64_t documents;
    uint64_t words; /* in all documents together */
};

/* What one term adds to the score of a document of `length` words, in which it occurs `frequency`
 * times. `holders` documents have the term. Never negative, and 0 only if `frequency` is. */
double bm25_term_score(struct bm25_collection collection, uint64_t holders, uint64_t frequency,
                       uint64_t length);

#endif
