/* Every entry of a vocabulary, matched against a pattern: what the walk over ranks looks up.
 *
 * A mark is 16 bits, so that the table of a large vocabulary stays near the processor. It tells
 * how far an entry moves the walk, and whether it needs a closer look.
 */
#ifndef CODEC_SEARCH_WORDS_MARKS_H
#define CODEC_SEARCH_WORDS_MARKS_H

#include "codec/search/words/pattern.h"
#include "codec/vocab.h"

enum {
    MARK_STARTS_WORD = 1,
    MARK_ENDS_WORD = 2,
    /* It has a word that fills a slot, a spelled token, or more words than a mark can count. */
    MARK_NOTABLE = 4,
    MARK_WORDS_SHIFT = 3, /* its word tokens, stopwords left out */
    MARK_WORDS_MAX = 31,
    MARK_SIZE_SHIFT = 8, /* as vocab_shape.plain_size */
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

#endif
