/* Retraining, and when it is called for. */
#ifndef FS_STORE_UPKEEP_OPTIMIZE_H
#define FS_STORE_UPKEEP_OPTIMIZE_H

#include "fs/store/core/core.h"
#include "fs/store/upkeep.h"

enum {
    FIRST_RANKING = 1 << 20 /* bytes of text; see optimize_if_untrained */
};

/* UPKEEP_TRAINING, UPKEEP_REWRITING, both or 0. Ask often, since this also notes the low point from
 * which the text's growth counts. The caller holds the commit lock. */
unsigned optimize_due(struct store *store);
/* Does what is due. A vocabulary that would gain little is dropped, since rewriting the store makes
 * the next backup a full one. The caller holds no lock. */
int optimize_catch_up(struct store *store, struct optimize_job *job, bool only_trains);
/* Rewrites about one segment of an older generation, if there is one. The caller holds the upkeep
 * lock. */
int optimize_rewrite_some(struct store *store, struct optimize_job *job);

/* The first vocabulary stems from the first text, which may be a single line. This replaces it
 * once there is a megabyte to rank words on. Cheap otherwise. The caller holds no lock. */
void optimize_if_untrained(struct store *store);

#endif
