/* Turns the ranges of matches into the lines that they touch, and hands those to a job.
 *
 * A line that damage hides in part is left out.
 */
#ifndef CODEC_SEARCH_WORDS_MATCH_LINES_H
#define CODEC_SEARCH_WORDS_MATCH_LINES_H

#include "codec/search/words/single_word.h"
#include "codec/search/words/tracker.h"

struct match_line {
    uint64_t start, end; /* `end` is its newline, or the end of the file */
    bool damaged;
};

struct match_lines {
    struct view view;
    struct view *lent; /* the scan's, used whenever it shows the right piece */
    struct find_job *job;
    unsigned wanted;
    uint64_t first, end; /* the lines that start in the job's range fill [first, end) */

    uint64_t taken_to;      /* keeps match ranges in order even if a block's ranks make no sense */
    struct match_line line; /* the latest */
    bool has_line, pending; /* a pending line waits for more spans */
    struct span *spans;
    size_t span_count, span_capacity;
    struct buffer text; /* a line that lies in several pieces */

    /* With FIND_NUMBERS: the newlines between the job's start and counted_to. */
    uint64_t counted_to, newlines;
};

int match_lines_init(struct match_lines *lines, struct view *lent);
void match_lines_free(struct match_lines *lines);

/* Finds `first` and `end`. */
int match_lines_start(struct match_lines *lines, struct find_job *job);
/* A match_range_sink, whose context is the struct match_lines. */
int match_lines_take(void *context, const struct match_range *range);
/* A single_word_sink with the same context. */
int match_lines_take_single_words(void *context, const struct single_word_block *block);
int match_lines_finish(struct match_lines *lines);

#endif
