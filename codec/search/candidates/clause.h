/* Turns a need (need.h) into a conjunction of clauses, each a disjunction of tests on one token.
 *
 * Every line that meets the need has, for each clause, a token that passes one of its terms. That
 * holds because a token's class depends on its characters alone: where a literal changes class, so
 * does any text that holds it, and the encoder cuts there. Only the literal's two ends, and cuts
 * inside a run of separators, are unknown, and there a term's edge is left free.
 */
#ifndef CODEC_SEARCH_CANDIDATES_CLAUSE_H
#define CODEC_SEARCH_CANDIDATES_CLAUSE_H

#include "codec/search/term.h"

enum {
    CLAUSES_MAX = 16,
    /* Of a choice, where each clause has a term for every alternative. */
    CHOICE_CLAUSES_MAX = 4,
};

/* Where a word lies in a literal of the need, in bytes. */
struct word_span {
    const struct need_literal *literal; /* NULL if the clause is anything else */
    size_t start, end;
};

struct clause {
    struct term *terms; /* their text points into the need */
    size_t count, capacity;
    unsigned selectivity; /* how selective it looks, without a vocabulary: more is better */
    struct word_span span;
};

/* The most selective first. With none, the need has nothing to look up. */
struct clauses {
    struct clause items[CLAUSES_MAX];
    size_t count;
};

int clauses_of_need(const struct need *need, struct clauses *clauses);
void clauses_free(struct clauses *clauses);

#endif
