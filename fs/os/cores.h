/* The cores that threads run on. */
#ifndef FS_OS_CORES_H
#define FS_OS_CORES_H

#include <pthread.h>

/* How many cores this process may run on. */
unsigned cores_count(void);

/* pthread_create, on another core than the caller's if there is one. In a virtual machine the
 * scheduler takes an idle core for one that the host has taken away, and would queue the thread
 * behind its creator for some milliseconds: longer than many jobs last. The thread calls
 * cores_roam once it runs. */
int cores_start_elsewhere(pthread_t *thread, void *(*run)(void *), void *argument);
void cores_roam(void);

/* Calls `first` here and `second` on another core, or after it if there is none. */
void cores_run_both(void (*first)(void *), void (*second)(void *), void *context);

#endif
