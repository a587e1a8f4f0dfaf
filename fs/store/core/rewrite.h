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

/* Joins the small blocks that appends left at a file's end, once they would fill one. A failure
 * loses nothing and is not reported. The caller holds the file's lock. */
void rewrite_tail(struct store *store, struct inode *inode);

#endif
