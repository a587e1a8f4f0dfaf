/* Decides whether the words of a sliding window can stand for all elements, one word for each.
 *
 * One word may match several elements, so this is a bipartite matching. The sets of words that can
 * all be given different elements form a matroid. It is therefore enough to keep the basis that is
 * built greedily from the latest word backwards: no word outside it ever becomes useful again, and
 * any such set extends to a basis.
 */
#ifndef CODEC_SEARCH_WORDS_NEAR_H
#define CODEC_SEARCH_WORDS_NEAR_H

#include "codec/search/words/words.h"

struct near_word {
    uint64_t number, mask;
};

/* Empty when `count` is 0. */
struct near {
    size_t count;
    struct near_word basis[WORDS_PHRASE_MAX]; /* the latest first */
};

/* Adds a word, and drops those numbered below `least`. Numbers never fall. */
void near_add(struct near *near, uint64_t number, uint64_t mask, uint64_t least);
/* How many elements the words numbered `least` or more can stand for. */
size_t near_covered(const struct near *near, uint64_t least);

#endif
