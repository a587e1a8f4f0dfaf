/* Saves the sides of a fork that were not opened, so that the store may be written again. */
#ifndef FS_STORE_FORK_RESCUE_H
#define FS_STORE_FORK_RESCUE_H

#include "fs/store/store.h"

/* Backs each up to a new directory fork-N in the store's, and says so to the notice function. If
 * one can no longer be opened, sets `*has_lost_side` and renames to .aside all files that this side
 * does without. The caller holds the upkeep lock, and writes a checkpoint next. */
int fork_rescue(struct store *store, bool *has_lost_side);

#endif
