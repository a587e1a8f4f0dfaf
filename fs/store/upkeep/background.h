/* The threads of a mounted store. A writer has one that makes changes durable, one that tidies
 * up and one that retrains; a follower has one that takes up the writer's changes. */
#ifndef FS_STORE_UPKEEP_BACKGROUND_H
#define FS_STORE_UPKEEP_BACKGROUND_H

#include "fs/store/core/core.h"

/* Ends the threads, if they run. */
void background_stop(struct store *store);
/* Cuts short a training that nobody asked for. */
void background_stop_training(struct store *store);
/* Takes the upkeep lock, cutting short an optimize that nobody asked for. True if it waited. */
bool background_lock_upkeep(struct store *store);

#endif
