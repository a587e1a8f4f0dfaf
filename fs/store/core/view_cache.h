/* The tree views that a store keeps for the next search. */
#ifndef FS_STORE_CORE_VIEW_CACHE_H
#define FS_STORE_CORE_VIEW_CACHE_H

#include "fs/store/store.h"

struct view_cache;

int view_cache_create(struct view_cache **views);
void view_cache_destroy(struct view_cache *views);
/* Lets go of deleted segments. */
void view_cache_prune(struct store *store);

#endif
