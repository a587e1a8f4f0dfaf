/* What counting and printing share: running the finder over one range of a file. */
#ifndef FS_SEARCH_GREP_RANGE_H
#define FS_SEARCH_GREP_RANGE_H

#include "fs/search/grep/selection.h"

/* Turns to a range, and returns a job for it that lacks only its callbacks and wishes. */
struct find_job range_begin(struct selection *selection, const struct text_file *file,
                            uint64_t from, uint64_t to);
/* Runs the job. Also returns a failure that a callback left in `selection->failure`. */
int range_find(struct selection *selection, struct find_job *job);
/* Reports bytes that cannot be searched, unless they are another thread's to report. */
void range_say_skipped(struct selection *selection, uint64_t offset, uint64_t size, int cause);

/* Whether a line that starts here is this thread's to print. */
static inline bool range_shows(const struct selection *selection, uint64_t offset)
{
    return offset >= selection->shown_from && offset < selection->shown_to;
}

#endif
