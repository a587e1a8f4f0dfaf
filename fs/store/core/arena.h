/* Memory that is handed out in order, never moves, and is freed at once by its last holder. One
 * thread at a time takes from it. */
#ifndef FS_STORE_CORE_ARENA_H
#define FS_STORE_CORE_ARENA_H

#include <stddef.h>

struct arena;

/* These two return NULL if memory runs out. */
struct arena *arena_create(void);
void *arena_copy(struct arena *arena, const void *data, size_t size);

size_t arena_size(const struct arena *arena);
struct arena *arena_hold(struct arena *arena);
/* Accepts NULL. */
void arena_release(struct arena *arena);

#endif
