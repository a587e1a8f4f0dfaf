/* Turns some slots of a pattern into a need (need.h), so that the scanner and an index can find the
 * blocks and codewords that may hold a word for one of them. */
#ifndef CODEC_SEARCH_WORDS_SLOT_NEED_H
#define CODEC_SEARCH_WORDS_SLOT_NEED_H

#include "codec/search/words/hints.h"
#include "codec/search/words/pattern.h"
#include "codec/vocab.h"

struct slot_need {
    struct need need;
    uint64_t slots;
    /* A need tests single tokens, and a word may be several. So it may speak only of blocks with
     * these flags of traits.h. */
    unsigned traits;

    struct need *parts; /* they own the text of their literals */
    size_t part_capacity;
    struct hints *hints;
    struct term_trie *halves; /* with --fold */
};

/* Of an element that may be split over lines, the need asks for one word: the rarest in `vocab`, or
 * with NULL, a guess. `prefers_literals` takes even short ones where there are any, for the sake of
 * fewer `traits`. Borrows the pattern. Free the need whatever this returns. */
int slot_need_init(struct slot_need *need, const struct pattern *pattern, uint64_t slots,
                   const struct vocab *vocab, bool prefers_literals);
void slot_need_free(struct slot_need *need);

/* Estimates the share of codewords that the scanner would find for a need, as far as `most`. */
int need_share(const struct need *need, const struct vocab *vocab, double most, double *share);

static inline double slot_cost_of_hint(size_t length)
{
    return 1 / (1.0 + (double)length);
}

/* Guesses how common the words of each slot are, from 0 to 1, by how much of them is literal. */
void slot_costs_guess(const struct pattern *pattern, double costs[WORDS_PHRASE_MAX]);

#endif
