/* Uses the segments' on-disk indexes to skip blocks that cannot hold a match.
 *
 * Each index is consulted once in a search, by the first thread that meets one of its blocks. With
 * no index nothing is ruled out. Where few blocks are left, just those are read ahead from disk.
 */
#ifndef FS_SEARCH_WALK_INDEX_FILTER_H
#define FS_SEARCH_WALK_INDEX_FILTER_H

#include "codec/search/need.h"
#include "codec/search/text.h"

struct index_filter;
struct index_answer;

/* One thread's place in an index filter. Zeroed, with `index_filter` set, it is ready. */
struct index_filter_cursor {
    struct index_filter *index_filter;
    const struct text_segment *segment;
    const struct index_answer *answer; /* for `segment`; NULL if it rules nothing out */
    size_t place;                      /* in the answer, of the last block asked about */
};

/* Borrows the need. Destroy it before releasing the view. */
int index_filter_create(const struct need *need, struct index_filter **created);
void index_filter_destroy(struct index_filter *index_filter);
/* How much of the indexes has been read. */
uint64_t index_filter_index_bytes(struct index_filter *index_filter);

/* What find_job.ruled_out asks. */
bool index_filter_rules_out(struct index_filter_cursor *cursor, const struct text_block *block);
/* Whether the file is made of whole lines in dense blocks, all of them ruled out. */
bool index_filter_rules_out_file(struct index_filter_cursor *cursor, const struct text_file *file);

#endif
