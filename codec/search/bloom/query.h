/* The bits that a Bloom filter must have, if its tokens are to pass one of some terms. */
#ifndef CODEC_SEARCH_BLOOM_QUERY_H
#define CODEC_SEARCH_BLOOM_QUERY_H

#include "codec/search/bloom/gram_marks.h"
#include "codec/search/term.h"

enum {
    GRAMS_PER_TERM = 16,
    GRAMS_TESTED_TOGETHER = 2,
};

/* The most telling come first. Those past `count` have no bits, and may be tested too. */
struct term_marks {
    size_t count;
    struct gram_mark marks[GRAMS_PER_TERM];
};

struct bloom_query {
    size_t term_count;
    struct term_marks terms[][GRADES];
};

/* Gives NULL if filters would not help: a term has no grams, or there are too many terms. */
int bloom_query_create(const struct term *terms, size_t count, struct bloom_query **query);
void bloom_query_destroy(struct bloom_query *query);

#endif
