/* The planner of a search by words: chooses between the filter and the automaton by their estimated
 * cost, and keeps their tables for all threads. Tables are made when first needed.
 *
 * The filter looks for the anchors: the rarest slots of which every match fills one. They are
 * chosen at the first vocabulary and kept for all others, since a match may span blocks of two.
 * No stored bytes are read under a lock.
 */
#ifndef CODEC_SEARCH_WORDS_STRATEGY_H
#define CODEC_SEARCH_WORDS_STRATEGY_H

#include "codec/search/candidates/scanner.h"
#include "codec/search/words/marks.h"
#include "codec/search/words/slot_need.h"

#include <pthread.h>

enum {
    USED_FILTER = 1,
    USED_AUTOMATON = 2,
    USED_DECODING = 4,
};

/* What the filter must do about a hit. */
enum hit_work {
    HIT_COUNT, /* as single_word_count does */
    HIT_PRINT, /* as single_word_report does */
    HIT_READ,  /* locate it, and read the words around it */
};

/* The anchors as a need, and a scanner for it. */
struct anchor_filter {
    struct slot_need need;
    struct candidate_scanner *scanner; /* NULL if the filter is of no use */
};

enum {
    FILTER_BEST,
    FILTER_LITERAL, /* for blocks that lack the traits which the best one asks for */
    FILTER_KINDS,
};

struct kept_marks;

struct strategy {
    const struct pattern *pattern;
    /* An index is asked before any vocabulary is seen, so this rests on guessed anchors. */
    struct slot_need index_need;
    atomic_uint used;

    pthread_mutex_t filter_lock; /* for the next three, which do not change once `chosen` */
    bool chosen;
    uint64_t anchors;
    struct anchor_filter filters[FILTER_KINDS];

    pthread_mutex_t marks_lock; /* for the next two */
    struct kept_marks *marks;
    uint64_t decoded_bytes; /* of blocks that had to do without marks */
};

/* Borrows the pattern. Free the strategy whatever this returns. */
int strategy_init(struct strategy *strategy, const struct pattern *pattern);
void strategy_free(struct strategy *strategy);

/* After this has succeeded, the caller may read `anchors` and `filters`. */
int strategy_choose_anchors(struct strategy *strategy, const struct vocab *vocab);
/* Whether so many hits cost less than the automaton on a block. */
bool strategy_prefers_filter(const struct strategy *strategy, size_t hits, enum hit_work work,
                             size_t coded_size);
/* The marks for a block's vocabulary. Gives NULL if the block had better be decoded: too little
 * text has come by to pay for marks, or another thread is making them. */
int strategy_marks(struct strategy *strategy, const struct text_block *block,
                   const atomic_bool *stop, const struct marks **marks);

void strategy_note(struct strategy *strategy, unsigned used);
const char *strategy_name(const struct strategy *strategy);

#endif
