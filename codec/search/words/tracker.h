/* Finds phrases among the occurrences of their elements, which come in order of their last words.
 *
 * Distances are counted in runs (split.h), stopwords left out. What lies between two occurrences
 * counts once for each run that it touches, so a few Chinese characters are one extra word.
 *
 * A match reaches from its first occurrence to its last. Matches that share a word are joined into
 * one match range. Whether a byte lies in a match range thus depends only on the runs within the
 * pattern's reach of it, and not on where a scan began.
 */
#ifndef CODEC_SEARCH_WORDS_TRACKER_H
#define CODEC_SEARCH_WORDS_TRACKER_H

#include "codec/search/words/pattern.h"

/* A point between words: after so many whole runs, and so many words of the next. */
struct word_gap {
    uint64_t runs;
    uint32_t words;
};

/* A word, or a stretch of adjacent words, that fills some slots. */
struct occurrence {
    uint64_t mask;
    uint64_t start, end; /* plain offsets in the file */
    struct word_gap before, after;
};

/* That of a run of one word. */
static inline struct occurrence occurrence_of_run(uint64_t number, uint64_t mask, uint64_t start,
                                                  uint64_t end)
{
    return (struct occurrence){mask, start, end, {number, 0}, {number + 1, 0}};
}

struct match_range {
    uint64_t start, end;
};

/* Has one of the two functions. A result other than 0 is passed up. */
struct match_range_sink {
    int (*take)(void *context, const struct match_range *range); /* each match range, in order */
    /* The offset at which each match ends, except those whose last occurrence overlaps that of the
     * match before. */
    int (*take_end)(void *context, uint64_t end);
    void *context;
};

struct tracker;

int tracker_create(const struct pattern *pattern, struct tracker **tracker);
void tracker_destroy(struct tracker *tracker);

/* Forgets all occurrences, and the match ranges not yet sent. */
void tracker_start(struct tracker *tracker, struct match_range_sink sink);
/* Takes all the occurrences that end with one word, of which there is at least one. */
int tracker_add(struct tracker *tracker, const struct occurrence *occurrences, size_t count);
/* Sends the match ranges that nothing after so many runs can join. */
int tracker_settle(struct tracker *tracker, uint64_t runs);

#endif
