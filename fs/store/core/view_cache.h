/* The snapshots that a store keeps for the next search. */
#ifndef FS_STORE_CORE_VIEW_CACHE_H
#define FS_STORE_CORE_VIEW_CACHE_H

#include "fs/store/store.h"

struct snapshots;

int snapshots_create(struct snapshots **snapshots);
void snapshots_destroy(struct snapshots *snapshots);
/* Drops those that are out of date, and with them their hold on deleted segments. */
void snapshots_prune(struct store *store);

#endif
