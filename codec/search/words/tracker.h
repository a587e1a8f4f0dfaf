/* Finds phrases in a stream of words, each reduced to the mask of the elements that it matches.
 *
 * Words are numbered consecutively, stopwords left out. Only those with a mask are handed in, and
 * the gaps in their numbers stand for the rest. Phrases in order run Wu and Manber's bit-parallel
 * automaton, with one row for each number of word errors.
 *
 * A match runs from the first to the last of its words that match an element. Matches that share a
 * word are joined into one match range. Whether a byte lies in a match range thus depends only on
 * the words within the pattern's reach of it, and not on where a scan began.
 */
#ifndef CODEC_SEARCH_WORDS_TRACKER_H
#define CODEC_SEARCH_WORDS_TRACKER_H

#include "codec/search/words/pattern.h"

struct word {
    uint64_t number;
    uint64_t mask;
    uint64_t start, end; /* plain offsets in the file */
};

struct match_range {
    uint64_t start, end;
};

/* Has one of the two functions. A result other than 0 is passed up. */
struct match_range_sink {
    int (*take)(void *context, const struct match_range *range); /* each match range, in order */
    int (*take_end)(void *context, const struct word *word);     /* each word that ends a match */
    void *context;
};

struct tracker;

int tracker_create(const struct pattern *pattern, struct tracker **tracker);
void tracker_destroy(struct tracker *tracker);

/* Forgets all words, and the match ranges not yet sent. */
void tracker_start(struct tracker *tracker, struct match_range_sink sink);
int tracker_add(struct tracker *tracker, const struct word *word);
/* Sends the match ranges that no word numbered `next_number` or later can join. */
int tracker_settle(struct tracker *tracker, uint64_t next_number);

#endif
