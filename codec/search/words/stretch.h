/* Matches elements against stretches of adjacent words, where one word at a time will not do.
 *
 * Two words are adjacent if nothing lies between them, as in Chinese. So they are across an
 * operator that the element lets match itself; across a line break within CJK text, or blanks at
 * its edge, for an element with a CJK character; and with --fold across an invisible joiner, or a
 * hyphen that ends a line.
 *
 * An attempt starts at every word, for the trie of plain words and for each automaton, and goes on
 * for as long as words are adjacent and it can still match. A phrase of one element gets no more of
 * a stretch than it needs: if the part on one side of a seam matches, the whole does not. A seam is
 * any joint but that of two CJK characters. So Lin# finds just Linux in a Japanese sentence.
 */
#ifndef CODEC_SEARCH_WORDS_STRETCH_H
#define CODEC_SEARCH_WORDS_STRETCH_H

#include "codec/search/words/split.h"
#include "codec/search/words/tracker.h"

enum {
    STRETCH_GAP_MAX = 64 /* words that lie more bytes apart are never adjacent */
};

/* Ready when zeroed, once it has a pattern. */
struct stretch_matcher {
    const struct pattern *pattern;
    struct attempt *attempts; /* the oldest first */
    size_t count, capacity;

    uint8_t gap[STRETCH_GAP_MAX]; /* what has come since the last word, while there are attempts */
    size_t gap_size;
    bool after_dot, after_cjk, at_seam;

    struct occurrence *found; /* out */
    size_t found_count, found_capacity;
};

struct stretch_word {
    struct bytes text;
    uint64_t plain_offset;
    bool cjk, starts_run, before_dot;
    struct word_gap before, after; /* the same for a stopword */
};

void stretches_free(struct stretch_matcher *stretches);

/* Takes bytes that belong to no word. */
void stretches_pass(struct stretch_matcher *stretches, struct bytes separator);
/* Takes a word, and lists the occurrences that end with it. */
int stretches_take(struct stretch_matcher *stretches, const struct stretch_word *word);

/* Says that no stretch goes on here. */
static inline void stretches_break(struct stretch_matcher *stretches)
{
    stretches->count = 0;
    stretches->after_dot = false;
}

#endif
