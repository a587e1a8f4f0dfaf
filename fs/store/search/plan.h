/* Cuts the trees of a search into units of work, in order: runs of files, or parts of a large one.
 *
 * It leaves out what lies below a directory that is denied or excluded. Files are left for the
 * threads to judge, since that can be done in parallel.
 */
#ifndef FS_STORE_SEARCH_PLAN_H
#define FS_STORE_SEARCH_PLAN_H

#include "fs/store/search/walk.h"

#include <pthread.h>

enum {
    UNIT_ENTRIES_MAX = 512
};

/* A file, or with a cause, anything that cannot be searched. */
struct plan_entry {
    uint32_t node, root;
    int cause;
};

/* Common to the parts of one file. */
struct plan_share {
    struct walk_tally tally;
    atomic_size_t holders;
};

struct plan_unit {
    uint64_t number;
    size_t count;
    struct plan_entry entries[UNIT_ENTRIES_MAX];
    /* If set, the only entry is bytes [from, to) of a file, and the unit holds the share. */
    struct plan_share *share;
    uint64_t from, to;
};

struct plan {
    const struct search *search;
    const struct walk_job *job;

    pthread_mutex_t lock; /* for all below */
    uint64_t units, unit_size;
    size_t roots_begun;
    size_t node, end;         /* what is left of the current root */
    struct plan_share *share; /* of `node`, while it is being cut */
    size_t piece;             /* where its next part starts */
    atomic_bool exhausted;    /* may be read without the lock */
};

void plan_init(struct plan *plan, const struct search *search, const struct walk_job *job);
void plan_free(struct plan *plan);
/* False if no work is left. */
bool plan_next(struct plan *plan, struct plan_unit *unit);
/* True for the last holder, who then frees the share. */
bool plan_share_release(struct plan_share *share);

#endif
