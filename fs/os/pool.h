/* Threads that share out the items of a loop. They start on first use, so a process may fork
 * until then. */
#ifndef FS_OS_POOL_H
#define FS_OS_POOL_H

#include <stddef.h>

struct pool;

int pool_create(struct pool **pool);
void pool_destroy(struct pool *pool);
/* Calls `work` for each index below `count`, on the calling thread and on any idle pool threads,
 * handing indexes out in order. Stops at the first failure and returns it. Loops may nest. With no
 * pool, the caller does all the work. */
int pool_run(struct pool *pool, size_t count, int (*work)(void *context, size_t index),
             void *context);

#endif
