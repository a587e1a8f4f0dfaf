/* Decodes chosen lines of a dense block, and reports those that match.
 *
 * Each codeword of a line may miss the cache twice, at its cell and at its outline text. So lines
 * wait here until there are enough of them for the misses to overlap.
 */
#ifndef CODEC_SEARCH_LINES_LINE_BATCH_H
#define CODEC_SEARCH_LINES_LINE_BATCH_H

#include "codec/search/candidates/excerpt.h"
#include "codec/search/lines/line_report.h"
#include "codec/search/lines/rank_window.h"

enum {
    BATCH_RUNS_MAX = 32
};

/* Whole lines that follow each other. */
struct batched_run {
    struct excerpt_codewords codewords;
    size_t dropped, kept; /* as in struct excerpt_lines */
    bool is_proven;
};

struct line_batch {
    struct line_report *report;
    struct excerpt excerpt;
    uint64_t plain_offset, newlines_before; /* of the block, in the file and in the job */
    struct batched_run runs[BATCH_RUNS_MAX];
    size_t run_count;
    uint32_t *ranks; /* of those runs */
    size_t rank_count;
    int ending; /* what the report answered, if that ends the job */
};

int line_batch_init(struct line_batch *batch, struct line_report *report);
void line_batch_free(struct line_batch *batch);

/* Turns to a block, whose ranks are below `universe`; see excerpt_open. */
void line_batch_open(struct line_batch *batch, const struct text_piece *piece,
                     const struct block *block, uint32_t universe);
/* Adds the lines between two places, which follow those that were added before. `is_proven`: they
 * are one line, which is known to match. */
int line_batch_add(struct line_batch *batch, struct rank_window *window, line_place start,
                   line_place end, bool is_proven);
/* Reports lines that are known to match, to a job that wants to know nothing of them. */
void line_batch_count(struct line_batch *batch, size_t count);
/* Reports the lines that wait. */
int line_batch_flush(struct line_batch *batch);

#endif
