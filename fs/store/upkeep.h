/* Work that keeps a store small and durable: checkpoints, reclaim and retraining.
 *
 * All of it may run while files are read, written and searched, and may be cut off at any point.
 */
#ifndef FS_STORE_UPKEEP_H
#define FS_STORE_UPKEEP_H

#include "fs/store/store.h"

#include <stdatomic.h>

struct vocab;

enum optimize_phase {
    OPTIMIZE_WAITING,
    OPTIMIZE_TRAINING,
    OPTIMIZE_REWRITING,
    OPTIMIZE_INDEXING,
};

/* Shared with other threads while store_optimize runs. Start it zeroed. */
struct optimize_job {
    bool index;       /* also keep an index from now on */
    bool gentle;      /* use one core only */
    atomic_bool stop; /* set it to end the job early, with -ECANCELED */
    atomic_int phase;
    _Atomic uint64_t done, total; /* within the phase */
};

/* Trains a vocabulary on the live text, rewrites everything with it and drops what came before.
 * Returns -EDAMAGED, having done the rest, if some blocks could not be read. */
int store_optimize(struct store *store, struct optimize_job *job);
/* Frees the space of deleted and overwritten data now. */
int store_reclaim(struct store *store);
/* Frees what an idle mount would. */
int store_tidy(struct store *store);
int store_checkpoint(struct store *store);
/* Indexes what the store holds, and keeps doing so from now on. */
int store_keep_index(struct store *store);
/* Makes `vocab`, trained on `text_size` bytes, the one for new text. Takes it even on failure. */
int store_adopt_vocab(struct store *store, struct vocab *vocab, uint64_t text_size);

/* Starts the threads that sync within seconds, reclaim and, with `auto_optimize`, retrain when that
 * pays; or the one that follows. Closing the store ends them. */
int store_start_upkeep(struct store *store, bool auto_optimize);

#endif
