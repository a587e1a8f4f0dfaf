/* Cuts the trees of a search into units of work, in order: runs of files, or parts of a large one.
 *
 * It leaves out what lies below a directory that is denied or excluded. Files are left for the
 * threads to judge, since that can be done in parallel.
 */
#ifndef FS_SEARCH_WALK_SCHEDULE_H
#define FS_SEARCH_WALK_SCHEDULE_H

#include "fs/search/walk/walk.h"

#include <pthread.h>

enum {
    UNIT_ENTRIES_MAX = 512
};

/* A file, or with a cause, anything that cannot be searched. */
struct schedule_entry {
    uint32_t node, root;
    int cause;
};

/* Common to the parts of one file. */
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
