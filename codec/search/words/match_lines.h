/* Turns the extents of matches into the lines that they touch, and hands those to a job.
 *
 * A line that damage hides in part is left out.
 */
#ifndef CODEC_SEARCH_WORDS_MATCH_LINES_H
#define CODEC_SEARCH_WORDS_MATCH_LINES_H

#include "codec/search/words/single_word.h"
#include "codec/search/words/tracker.h"

struct touched_line {
    uint64_t start, end; /* `end` is its newline, or the end of the file */
    bool damaged;
};

struct touched {
    struct view view;
    struct view *lent; /* the scan's, used whenever it shows the right piece */
    struct find_job *job;
    unsigned wanted;
    uint64_t first, end; /* the lines that start in the job's range fill [first, end) */

    uint64_t taken_to;        /* keeps extents in order even if a block's ranks make no sense */
    struct touched_line line; /* the latest */
    bool has_line, pending;   /* a pending line waits for more spans */
    struct span *spans;
    size_t span_count, span_capacity;
    struct buffer text; /* a line that lies in several pieces */

    /* With FIND_NUMBERS: the newlines between the job's start and counted_to. */
    uint64_t counted_to, newlines;
};

int touched_init(struct touched *touched, struct view *lent);
void touched_free(struct touched *touched);

/* Finds `first` and `end`. */
int touched_start(struct touched *touched, struct find_job *job);
/* An extent sink, whose context is the struct touched. */
int touched_take(void *context, const struct extent *extent);
/* A lone sink with the same context. */
int touched_take_lone(void *context, const struct lone_block *block);
int touched_finish(struct touched *touched);

#endif
