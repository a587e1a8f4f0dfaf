/* Facts about processes, and a sane start for this one. */
#ifndef FS_OS_PROCESS_H
#define FS_OS_PROCESS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Undoes what a program may inherit and cannot live with, such as blocked signals. A closed
 * standard stream gets a descriptor on which it still fails, so that no file of a store takes its
 * number. */
void process_start(void);

/* Equal for two processes if a process number means the same to both: one host, one boot and one
 * PID namespace. 0 if that cannot be told. */
uint64_t process_system(void);
/* False only if it is sure to have ended. A zombie has. */
bool process_may_be_alive(uint64_t pid);
/* A process that holds an exclusive flock on this open file, or 0 if none can be found. */
uint64_t process_holding_lock(int file);
/* How many exclusive flocks a process holds. */
size_t process_lock_count(uint64_t holder);

#endif
