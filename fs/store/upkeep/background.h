/* The two threads of a mounted store: one makes changes durable, the other tidies up. */
#ifndef FS_STORE_UPKEEP_BACKGROUND_H
#define FS_STORE_UPKEEP_BACKGROUND_H

#include "fs/store/core/core.h"

/* Ends the threads, if they run. */
void background_stop(struct store *store);
/* Takes the upkeep lock, cutting short an optimize that nobody asked for. True if it waited. */
bool background_lock_upkeep(struct store *store);

#endif
