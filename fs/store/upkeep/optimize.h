/* Retraining, and when it is called for. */
#ifndef FS_STORE_UPKEEP_OPTIMIZE_H
#define FS_STORE_UPKEEP_OPTIMIZE_H

#include "fs/store/core/core.h"
#include "fs/store/upkeep.h"

/* For these two the caller holds the upkeep lock. */

/* Whether the text has doubled since training, or a rewrite was cut off. Ask often, since this
 * also notes the low point from which doubling counts. */
bool optimize_is_due(struct store *store);
/* Does whichever of the two is due. */
int optimize_catch_up(struct store *store, struct optimize_job *job);

/* The first vocabulary stems from the first text, which may be a single line. This replaces it
 * once there is a megabyte to rank words on. Cheap otherwise. The caller holds no lock. */
void optimize_if_untrained(struct store *store);

#endif
