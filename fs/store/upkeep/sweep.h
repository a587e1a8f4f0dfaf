/* Deletes the files that the newest checkpoint does without. Nothing else deletes from a store.
 *
 * Only files that the fence accounts for are deleted, and only while it is open. On shared storage
 * they first stay for a quarter of the lease's term: a second writer that is not visible yet may be
 * building on them, and readers on other hosts cannot keep a deleted file open.
 *
 * The caller holds the upkeep lock.
 */
#ifndef FS_STORE_UPKEEP_SWEEP_H
#define FS_STORE_UPKEEP_SWEEP_H

#include "fs/store/core/core.h"

/* Whether the store uses this file. Its segment table must hold still. */
bool sweep_keeps(const struct store *store, struct folder_entry entry);
/* Notes what is needless now, but for `spared_checkpoint` if that is not 0, and deletes what is
 * due. */
int sweep_run(struct store *store, uint64_t spared_checkpoint);
/* On opening: what the last writer had no time to delete is due at once. */
int sweep_inherit(struct store *store);
/* Deletes what has become due. */
int sweep_due(struct store *store);
/* Waits until all that has been noted is due, and deletes it. */
int sweep_finish(struct store *store);

#endif
