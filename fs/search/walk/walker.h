/* One thread of a walk, doing units of work. Only the walk itself includes this. */
#ifndef FS_SEARCH_WALK_WALKER_H
#define FS_SEARCH_WALK_WALKER_H

#include "fs/search/walk/reorder_buffer.h"
#include "fs/search/walk/schedule.h"

struct search_walk {
    struct search *search;
    const struct walk_job *job;
    struct schedule schedule;
    struct reorder_buffer *reorder;
    unsigned cores;
    uint64_t started_ms;
    atomic_bool refused; /* whoever sets it writes the search's error */
};

struct walker {
    struct search_walk *walk;
    unsigned number; /* it starts walkers 2 * number + 1 and + 2, so that many start quickly */
    pthread_t thread;
    bool deprioritized;
    void *worker;
    struct output_chunk chunk;
    size_t committed; /* of the chunk's output */
    struct walk_part part;
    bool visiting;           /* `part`; still set after a fault */
    struct walk_tally tally; /* of a file that is not shared */
    struct buffer path;      /* for globs */
    size_t entries_begun;
    struct schedule_unit unit;
};

/* Visits the files of `walker->unit` and hands their output to the reorder buffer. Makes the job's
 * worker if there is none. A failure ends the walk. */
int walker_do_unit(struct walker *walker);

#endif
