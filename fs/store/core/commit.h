/* The one way in which a running store changes: check, append to the log, apply to the tree. */
#ifndef FS_STORE_CORE_COMMIT_H
#define FS_STORE_CORE_COMMIT_H

#include "fs/store/core/core.h"
#include "fs/store/tree/change.h"

struct commit {
    struct change change;
    /* Of a write or a move: the stored blocks, and the generation that they were made with. */
    const struct bytes *blocks;
    size_t block_count;
    const struct generation *generation;
    bool frees_space;           /* so it may use the room that is kept back */
    uint64_t drop_dirty_before; /* unflushed data that the change supersedes; needs the file lock */
};

/* The caller of these five holds the commit lock. */

/* -ESTALE if the generation has been replaced; the blocks must then be encoded again. */
int commit_run(struct store *store, const struct commit *commit);
/* Comes before anything is written to the store. -EROFS if nothing may be. */
int commit_begin_writing(struct store *store);
/* Drops the lock and syncs, a few times at most, until commit_seal would have nothing to sync.
 * Writers then do not wait for the disk. */
void commit_prepare_seal(struct store *store);
/* Ends the active segment, if there is one. */
int commit_seal(struct store *store);

/* The room to keep back: for the live part of one segment, and for a checkpoint. */
uint64_t commit_room(const struct store *store);

/* Takes the commit lock, and runs a change that has no blocks. */
int commit_change(struct store *store, struct change change);
/* Makes all that is in the log durable, and then makes sure that it is still the store's log. */
int commit_sync(struct store *store);

static inline bool is_disk_full(int result)
{
    return result == -ENOSPC || result == -EDQUOT;
}

#endif
