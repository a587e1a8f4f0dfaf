/* Probes: clauses (clause.h) compiled into matchers for lists of tokens.
 *
 * Every line that meets a need has, for each of its probes, a token that passes. The same probe
 * picks tokens from any vocabulary (lexicon.h) and from a block's spelled stream (spelled.h).
 */
#ifndef CODEC_SEARCH_CANDIDATES_PROBE_H
#define CODEC_SEARCH_CANDIDATES_PROBE_H

#include "codec/search/bloom/filter.h"
#include "codec/search/candidates/clause.h"

/* A token passes if it passes any term. Immutable, and shared by threads. */
struct token_probe {
    struct term *terms;
    size_t term_count; /* with none, no line meets the need */
    bool folds;        /* the terms' text is folded, and is looked for in folded tokens */
    bool tests_all;    /* some term has no text, so its test must see every word */
    bool decisive;     /* most of its terms are */
    bool bounded;      /* some term has a TERM_EDGE_WORD */
    struct word_span span;
    uint8_t *folded_text;
    struct needles *needles;
    struct bloom_query *bloom; /* NULL if a Bloom filter cannot rule the probe out */
};

/* The most selective first. With none, the need has nothing to look up. */
struct probes {
    struct token_probe items[CLAUSES_MAX];
    size_t count;
};

/* Borrows the need. */
int probes_create(const struct need *need, struct probes *probes);
void probes_free(struct probes *probes);

/* For two words of one literal: the greatest distance in a match, counted in tokens, from the token
 * of `from` to that of `to`. Negative if that comes first, and 0 for any other probes. */
ptrdiff_t probe_reach(const struct token_probe *from, const struct token_probe *to);

/* Calls `passed` with the offset at which each passing token starts and the term that it passed,
 * in no order and maybe more than once. Each token is followed by a newline. A result other than 0
 * ends the work and is returned. */
int probe_test(const struct token_probe *probe, struct bytes tokens, struct buffer *scratch,
               int (*passed)(void *context, size_t offset, const struct term *term), void *context);

#endif
