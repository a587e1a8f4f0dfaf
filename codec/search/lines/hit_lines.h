/* Goes from the hits in a dense block to their lines: counts those, or has them decoded.
 *
 * A hit is a codeword with marks (rank_set.h) that tell which of its lines may match. Few hits each
 * get a small window of ranks. Many share one window of the whole block.
 */
#ifndef CODEC_SEARCH_LINES_HIT_LINES_H
#define CODEC_SEARCH_LINES_HIT_LINES_H

#include "codec/search/candidates/scanner.h"
#include "codec/search/lines/line_batch.h"

struct hit_lines {
    struct line_batch batch;
    struct rank_window window;
    bool is_exact; /* a line matches exactly when it meets the need */

    /* The block in hand. */
    const struct candidate_hits *hits; /* NULL if every hit has `marks` */
    unsigned marks;
    size_t context;       /* lines to decode on each side of a candidate */
    line_place refused;   /* lines before it that are not under the window's floor do not match */
    line_place run_start; /* the lines from here to the floor are still to be batched */
    bool has_run;
};

int hit_lines_init(struct hit_lines *lines, struct line_report *report, bool is_exact);
void hit_lines_free(struct hit_lines *lines);

/* Turns to a block, whose ranks are below `universe`; see excerpt_open. */
void hit_lines_open(struct hit_lines *lines, const struct text_piece *piece,
                    const struct block *block, uint32_t universe);

/* Each of these does the whole block, and leaves in `batch.ending` whether the job goes on. */

/* For hits that are known by the offsets of their stoppers. */
int hit_lines_follow(struct hit_lines *lines, const struct candidate_hits *hits);
/* For a window that holds the whole block, with hits at these indexes. Their marks are those of the
 * plan in `hits`, or without one `marks`. */
int hit_lines_follow_indexes(struct hit_lines *lines, const struct candidate_hits *hits,
                             unsigned marks, const uint32_t *indexes, size_t count);

#endif
