/* A fast path for patterns of single words, in a block of whole lines whose runs are tokens. It is
 * two to three times as fast as reading around each hit, as phrases must.
 *
 * Such a match lies within one codeword. So the codeword's offset in the text, which is costly to
 * find, is not needed, and whether a vocabulary entry matches is worked out once and remembered.
 */
#ifndef CODEC_SEARCH_WORDS_SINGLE_WORD_H
#define CODEC_SEARCH_WORDS_SINGLE_WORD_H

#include "codec/search/candidates/excerpt.h"
#include "codec/search/candidates/scanner.h"
#include "codec/search/words/pattern.h"
#include "codec/search/words/view.h"

enum {
    SINGLE_WORD_KNOWN_BITS = 10
};

/* One thread's, for one pattern. Zeroed, it is ready. Its owner frees `spans`. */
struct single_word_memory {
    struct span *spans;
    size_t span_capacity;
    const struct vocab *vocab;
    struct single_word_entry {
        uint32_t key; /* rank + 1 */
        uint16_t matches;
        bool has_part; /* see element_matches_part */
        bool is_known;
    } known[1 << SINGLE_WORD_KNOWN_BITS]; /* direct-mapped, for `vocab` */
};

struct single_word_block {
    const struct pattern *pattern;
    struct view *view;       /* open on the block */
    struct excerpt *excerpt; /* with the view's coder */
    const struct candidate_hits *hits;
    struct single_word_memory *memory;
};

struct single_word_sink {
    int (*take)(void *context, const struct single_word_block *block);
    void *context;
};

/* False if a hit may be part of a match of several words, as in example.com. The block must then be
 * read in the usual way. */
bool single_word_suffices(const struct single_word_block *block);

/* Both report a block that makes no sense as damaged, and return 0. */

/* Adds the words that match to `*count`, until that is `enough`. */
int single_word_count(const struct single_word_block *block, uint64_t enough, uint64_t *count);
/* Hands the matching lines to the job. `newlines_before` is for the block's start. */
int single_word_report(const struct single_word_block *block, struct find_job *job,
                       uint64_t newlines_before);

#endif
