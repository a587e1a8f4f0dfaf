#include "fs/store/core/arena.h"

#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

struct arena_chunk {
    struct arena_chunk *older;
    size_t used, capacity; /* in words */
    uint64_t words[];
};

struct arena {
    atomic_uint references;
    struct arena_chunk *chunk;
    size_t size;
};

struct arena *arena_create(void)
{
    struct arena *arena = calloc(1, sizeof *arena);
    return arena ? arena_hold(arena) : NULL;
}

void *arena_copy(struct arena *arena, const void *data, size_t size)
{
    const size_t word = sizeof(uint64_t), words = (size + word - 1) / word;
    struct arena_chunk *chunk = arena->chunk;
    if (!chunk || chunk->capacity - chunk->used < words) {
        size_t capacity = words + arena->size / word / 2;
        chunk = malloc(sizeof *chunk + capacity * word);
        if (!chunk)
            return NULL;
        *chunk = (struct arena_chunk){arena->chunk, 0, capacity};
        arena->chunk = chunk;
    }
    chunk->used += words;
    arena->size += words * word;
    return memcpy(chunk->words + chunk->used - words, data, size);
}

size_t arena_size(const struct arena *arena)
{
    return arena->size;
}

struct arena *arena_hold(struct arena *arena)
{
    arena->references++;
    return arena;
}

void arena_release(struct arena *arena)
{
    if (!arena || --arena->references)
        return;
    for (struct arena_chunk *chunk = arena->chunk, *older; chunk; chunk = older) {
        older = chunk->older;
        free(chunk);
    }
    free(arena);
}
