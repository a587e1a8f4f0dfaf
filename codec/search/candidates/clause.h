/* Cuts a need into terms, as the encoder would cut the text that meets it.
 *
 * A clause is a list of terms such that every line which meets the need has a token that passes
 * one of them. A need usually has several clauses, such as one for each word of a literal, and any
 * one of them will do for a search.
 */
#ifndef CODEC_SEARCH_CANDIDATES_CLAUSE_H
#define CODEC_SEARCH_CANDIDATES_CLAUSE_H

#include "codec/search/term.h"

enum {
    CLAUSES_MAX = 4
};

struct clause {
    struct term *terms; /* their text points into the need */
    size_t count, capacity;
    unsigned selectivity; /* how selective it looks, without a vocabulary: more is better */
};

/* The most selective first. With none, the need has nothing to look up. */
struct clauses {
    struct clause items[CLAUSES_MAX];
    size_t count;
};

int clauses_of_need(const struct need *need, struct clauses *clauses);
void clauses_free(struct clauses *clauses);

#endif
