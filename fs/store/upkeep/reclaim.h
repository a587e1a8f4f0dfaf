/* Decides which segments are worth emptying for their dead bytes, and for their small blocks, which
 * emptying joins. */
#ifndef FS_STORE_UPKEEP_RECLAIM_H
#define FS_STORE_UPKEEP_RECLAIM_H

#include "fs/store/core/core.h"

enum reclaim_urge {
    RECLAIM_BUSY,     /* keep the dead bytes below the live ones, and no more */
    RECLAIM_SPARE,    /* busy, but with time to spare: take what is cheap, if it matters */
    RECLAIM_CLOSING,  /* take what is quick to take */
    RECLAIM_IDLE,     /* leave little */
    RECLAIM_THOROUGH, /* the disk is full, or a user asked */
};

/* What emptying the segment would write, and gain. The caller holds the commit or state lock. */
uint64_t reclaim_cost(const struct segment *segment);
uint64_t reclaim_garbage(const struct segment *segment);
/* UPKEEP_JOINING, UPKEEP_RECLAIM, both or 0, for an idle store. The caller holds the commit lock.
 */
unsigned reclaim_due(const struct store *store);
/* The caller holds the upkeep lock. `stop` and `worked` may be NULL. */
int reclaim_run(struct store *store, enum reclaim_urge urge, const atomic_bool *stop, bool *worked);
/* If `result` says that the disk is full, frees what can be freed. True if it is worth trying
 * again. The caller holds no lock. */
bool reclaim_after(struct store *store, int result);

#endif
