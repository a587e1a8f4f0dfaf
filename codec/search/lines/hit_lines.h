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
    uint32_t *indexes; /* room for the index of every codeword of a block */
    bool is_exact;     /* a line matches exactly when it meets the need */

    /* The block in hand. */
    const struct candidate_hits *hits; /* NULL if every hit has `marks` */
    unsigned marks;
    size_t context;       /* lines to decode on each side of a candidate */
    line_place refused;   /* lines before it that are not under the window's floor do not match */
    line_place run_start; /* the lines from here to the floor are still to be batched */
    bool has_run;
    struct escape_cursor escape_cursor;
};

int hit_lines_init(struct hit_lines *lines, struct line_report *report, bool is_exact);
void hit_lines_free(struct hit_lines *lines);

/* How many lines are decoded on each side of a candidate. */
size_t hit_lines_context(const struct hit_lines *lines, const struct block *block);
/* Loads all of a block into the window. `table` has the traits of every rank that it may hold. */
int hit_lines_open_whole(struct hit_lines *lines, const struct text_piece *piece,
                         const struct block *block, struct bytes table);

/* Each of these does the whole block, and leaves in `batch.ending` whether the job goes on. */

/* For hits that are known by the offsets of their stoppers. */
int hit_lines_follow(struct hit_lines *lines, const struct text_piece *piece,
                     const struct block *block, const struct candidate_hits *hits);
/* After hit_lines_open_whole, for hits at the first `count` of `indexes`. Their marks are those of
 * the plan in `hits`, or without one `marks`. */
int hit_lines_follow_indexes(struct hit_lines *lines, const struct candidate_hits *hits,
                             unsigned marks, size_t count);

#endif
