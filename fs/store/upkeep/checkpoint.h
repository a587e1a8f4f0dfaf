/* Writes a checkpoint: the whole tree, as of every segment with a lower number, so that opening
 * need not replay those. The segments without live blocks are then swept away. The caller holds the
 * upkeep lock. */
#ifndef FS_STORE_UPKEEP_CHECKPOINT_H
#define FS_STORE_UPKEEP_CHECKPOINT_H

#include "fs/store/core/core.h"

enum {
    CHECKPOINT_KEEPS_INDEX = 1,
    CHECKPOINT_HAS_TRAINING_MARK = 2,
    CHECKPOINT_ENDS_WITH_BACKUP = 4,
    CHECKPOINT_HAS_SOURCE = 8,
    CHECKPOINT_SEGMENT_LOST = 1,
    CHECKPOINT_EPOCHS_MAX = 4096
};

/* With `spare_previous`, the checkpoint before stays unless segments go too. A copy of the store
 * that is under way may still want it. */
int checkpoint_write(struct store *store, bool spare_previous);
/* Whether replaying the log since the last one would take too long. */
bool checkpoint_is_due(struct store *store);

#endif
