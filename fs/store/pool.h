/* Threads that share out the items of a loop. They start on first use, so a process may fork
 * until then. */
#ifndef FS_STORE_POOL_H
#define FS_STORE_POOL_H

#include <pthread.h>
#include <stddef.h>

struct pool;

/* How many cores this process may run on. */
unsigned pool_core_count(void);

/* pthread_create, on another core than the caller's if there is one. In a virtual machine the
 * scheduler takes an idle core for one that the host has taken away, and would queue the thread
 * behind its creator for some milliseconds: longer than many jobs last. The thread calls
 * pool_roam once it runs. */
int pool_start_elsewhere(pthread_t *thread, void *(*run)(void *), void *argument);
void pool_roam(void);

int pool_create(struct pool **pool);
void pool_destroy(struct pool *pool);
/* Calls `work` for each index below `count`, on the calling thread and on any idle pool threads,
 * handing indexes out in order. Stops at the first failure and returns it. Loops may nest. With no
 * pool, the caller does all the work. */
int pool_run(struct pool *pool, size_t count, int (*work)(void *context, size_t index),
             void *context);

#endif
