/* Turns some slots of a pattern into a need (need.h), so that the scanner and an index can find the
 * blocks and codewords that may hold a word for one of them. */
#ifndef CODEC_SEARCH_WORDS_SLOT_NEED_H
#define CODEC_SEARCH_WORDS_SLOT_NEED_H

#include "codec/search/words/hints.h"
#include "codec/search/words/pattern.h"

struct slot_need {
    struct need need;
    uint64_t slots;
    /* A need tests single tokens, and a word with a CJK character is several. If this is set, the
     * need says nothing about such words, and so about blocks that hold such characters. */
    bool misses_cjk;

    struct need *parts;
    size_t part_capacity;
    struct hints *hints;
};

/* Borrows the pattern. Free the need whatever this returns. */
int slot_need_init(struct slot_need *need, const struct pattern *pattern, uint64_t slots);
void slot_need_free(struct slot_need *need);

static inline double slot_cost_of_hint(size_t length)
{
    return 1 / (1.0 + (double)length);
}

/* Guesses how common the words of each slot are, from 0 to 1, by how much of them is literal. */
void slot_costs_guess(const struct pattern *pattern, double costs[WORDS_PHRASE_MAX]);

#endif
