/* Keeps data safe when the store's directory is not this writer's alone: a second writer got past
 * the lock and the lease, or someone deleted files.
 *
 * Writers on shared storage never use the same file name, so neither can overwrite the other. Each
 * looks at the directory after a sync, before it acknowledges that, and before it deletes anything.
 * If it finds a file of another writer, or misses one of its own, the fence closes: changes fail
 * with -EIO, and files stay readable. A rival closes it for good; missing files until they are
 * back. What two writers acknowledged before either noticed is a fork, which load/fork.h sorts out.
 *
 * The caller holds the commit lock.
 */
#ifndef FS_STORE_CORE_FENCE_H
#define FS_STORE_CORE_FENCE_H

#include "fs/store/core/core.h"

/* Makes this writer's numbers start at or above `store->next_number`, which is 0 in a new store. */
void fence_choose_numbers(struct store *store);
/* The number for a new file. */
uint64_t fence_take_number(struct store *store);
/* Starts watching, once the store is open. Takes the listing from which it was loaded. */
void fence_raise(struct store *store, struct folder_listing *listing);

/* Looks at the directory. -EIO if the fence is closed, or the error that kept it from looking. */
int fence_check(struct store *store);
/* Before a change: looks only if the lease is so old that another writer may have taken over. */
int fence_pass(struct store *store);
/* Whether the files of this number were there at loading, or are this writer's. */
bool fence_accounts_for(const struct store *store, uint64_t number);

#endif
