/* Stores parts of a file anew without changing what it holds.
 *
 * Whole blocks are copied as they are where their generation allows. Slices and small blocks are
 * decoded and joined with their neighbours, which is how fragments heal. The vocabulary has seen
 * this text before, and does not grow from it again.
 */
#ifndef FS_STORE_CORE_REWRITE_H
#define FS_STORE_CORE_REWRITE_H

#include "fs/store/core/core.h"

struct rewrite {
    struct pool *pool;       /* NULL: one core */
    const atomic_bool *stop; /* may be NULL */
    _Atomic uint64_t *moved; /* may be NULL; counts the stored bytes that were left behind */
};

/* Moves a file's extents out of the doomed segments, all but damaged ones. The caller holds the
 * upkeep lock. */
int rewrite_doomed(struct store *store, uint64_t ino, const struct rewrite *how);

/* The small blocks that appends leave at a file's end are joined once they would fill one. A
 * failure of that loses nothing and is not reported. */

/* After an append. Leaves the work to rewrite_due_tails, if a thread calls that and keeps up. The
 * caller holds the file's lock. */
void rewrite_note_tail(struct store *store, struct inode *inode);
/* The caller holds the upkeep lock. */
void rewrite_due_tails(struct store *store, const atomic_bool *stop);

#endif
