/* Writing a checkpoint, and deleting the files that it makes needless.
 *
 * A checkpoint covers every segment with a lower number. Nothing is ever deleted but here, and only
 * after a durable checkpoint that does without it. The caller holds the upkeep lock.
 */
#ifndef FS_STORE_UPKEEP_CHECKPOINT_H
#define FS_STORE_UPKEEP_CHECKPOINT_H

#include "fs/store/core/core.h"

enum {
    CHECKPOINT_KEEPS_INDEX = 1,
    CHECKPOINT_SEGMENT_LOST = 1,
    CHECKPOINT_EPOCHS_MAX = 4096
};

/* With `spare_previous`, the checkpoint before stays unless segments go too. A copy of the store
 * that is under way may still want it. */
int checkpoint_write(struct store *store, bool spare_previous);
/* Whether replaying the log since the last one would take too long. */
bool checkpoint_is_due(struct store *store);
/* Deletes what the last checkpoint does without, but for `spared_checkpoint` if that is not 0. */
int checkpoint_sweep(struct store *store, uint64_t spared_checkpoint);

#endif
