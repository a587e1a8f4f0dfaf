/* The work queue of a walk. It hands out numbered units in the files' order: a run of small files,
 * or one part of a large one.
 *
 * It prunes directories that are denied or excluded. Files are checked by the threads, in parallel.
 */
#ifndef FS_SEARCH_WALK_SCHEDULE_H
#define FS_SEARCH_WALK_SCHEDULE_H

#include "fs/search/walk/walk.h"

#include <pthread.h>

enum {
    UNIT_ENTRIES_MAX = 512
};

/* A file to search or, if `cause` is a negative errno, a file or directory to report. */
struct schedule_entry {
    uint32_t node, root;
    int cause;
};

/* The reference-counted state of a file that is searched in parts. */
struct schedule_share {
    struct walk_tally tally;
    atomic_size_t holders;
};

struct schedule_unit {
    uint64_t number;
    size_t count;
    struct schedule_entry entries[UNIT_ENTRIES_MAX];
    /* If set, the only entry is bytes [from, to) of a file, and the unit holds the share. */
    struct schedule_share *share;
    uint64_t from, to;
};

struct schedule {
    const struct search *search;
    const struct walk_job *job;

    pthread_mutex_t lock; /* for all below */
    uint64_t units, unit_size;
    size_t roots_begun;
    size_t node, end;             /* what is left of the current root */
    struct schedule_share *share; /* of `node`, while it is being cut */
    size_t piece;                 /* where its next part starts */
    struct buffer path;           /* for globs */
    atomic_bool exhausted;        /* may be read without the lock */
};

void schedule_init(struct schedule *schedule, const struct search *search,
                   const struct walk_job *job);
void schedule_free(struct schedule *schedule);
/* False if no work is left. */
bool schedule_next(struct schedule *schedule, struct schedule_unit *unit);
/* True for the last holder, who then frees the share. */
bool schedule_share_release(struct schedule_share *share);

#endif
