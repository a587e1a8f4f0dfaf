/* A table with 16 bits for each entry of a vocabulary, which sum up how it relates to a pattern.
 *
 * A mark tells the walk over ranks how many bytes and words the entry has, and whether it needs a
 * closer look. It is small so that the table of a large vocabulary stays in the cache.
 */
#ifndef CODEC_SEARCH_WORDS_MARKS_H
#define CODEC_SEARCH_WORDS_MARKS_H

#include "codec/search/words/pattern.h"
#include "codec/vocab.h"

enum {
    MARK_STARTS_WORD = 1,
    MARK_ENDS_WORD = 2,
    MARK_WORDS_SHIFT = 2, /* its word tokens, stopwords left out */
    MARK_WORDS_MAX = 7,   /* or more */
    /* An entry with a bit set from here to the top of the low byte is notable. */
    MARK_SPELLED = 32,    /* it holds a spelled token */
    MARK_FILLS_SHIFT = 6, /* its words that fill a slot */
    MARK_FILLS_MANY = 3,  /* or more; also for more words or spelled tokens than a mark counts */
    MARK_SIZE_SHIFT = 8,  /* as a shape's plain_size */
};

struct marks {
    const struct vocab *vocab;
    uint32_t count; /* the entries that the vocabulary had */
    uint16_t *of_rank;
};

/* Returns -ECANCELED soon after `*stop`, which may be NULL, is set. */
int marks_init(struct marks *marks, const struct pattern *pattern, const struct vocab *vocab,
               const atomic_bool *stop);
void marks_free(struct marks *marks);

static inline uint32_t mark_words(uint32_t mark)
{
    return mark >> MARK_WORDS_SHIFT & MARK_WORDS_MAX;
}

static inline uint32_t mark_fills(uint32_t mark)
{
    return mark >> MARK_FILLS_SHIFT & MARK_FILLS_MANY;
}

#endif
