#include "codec/search/bloom/arena.h"

#include "codec/pages.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/mman.h>

enum {
    CHUNK_SIZE = 512 * 1024,
    CHUNK_WORDS = CHUNK_SIZE / sizeof(uint64_t),
    CHUNK_COUNT = BLOOM_ARENA_SIZE / CHUNK_SIZE,
};

/* Process-wide, because the memory is. */
static struct {
    pthread_mutex_t
        lock; /* for all below; `words` is set once, and `used` may be read without it */
    uint64_t *words;
    uint32_t filters[CHUNK_COUNT]; /* in each chunk; one with none is free */
    uint32_t next, end;            /* the words that the open chunk has left */
    atomic_size_t used;
} space = {.lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP};

static void close_chunk(void)
{
    space.used += (space.end - space.next) * sizeof(uint64_t);
    space.next = space.end = 0;
}

static bool open_chunk(void)
{
    close_chunk();
    if (!space.words)
        space.words = pages_map(BLOOM_ARENA_SIZE);
    for (uint32_t chunk = 0; space.words && chunk < CHUNK_COUNT; chunk++) {
        if (!space.filters[chunk]) {
            space.next = chunk * CHUNK_WORDS;
            space.end = space.next + CHUNK_WORDS;
            return true;
        }
    }
    return false;
}

bool bloom_arena_take(uint32_t word_count, uint32_t *place)
{
    pthread_mutex_lock(&space.lock);
    bool taken = word_count <= space.end - space.next || open_chunk();
    if (taken) {
        *place = space.next;
        space.next += word_count;
        space.filters[*place / CHUNK_WORDS]++;
        space.used += word_count * sizeof(uint64_t);
    }
    pthread_mutex_unlock(&space.lock);
    return taken;
}

void bloom_arena_give_back(uint32_t place)
{
    size_t chunk = place / CHUNK_WORDS;
    pthread_mutex_lock(&space.lock);
    if (--space.filters[chunk] == 0) {
        if (space.end == (chunk + 1) * CHUNK_WORDS)
            close_chunk();
        space.used -= CHUNK_SIZE;
        madvise(space.words + chunk * CHUNK_WORDS, CHUNK_SIZE, MADV_DONTNEED);
    }
    pthread_mutex_unlock(&space.lock);
}

uint64_t *bloom_arena_words(void)
{
    return space.words;
}

size_t bloom_arena_used(void)
{
    return atomic_load_explicit(&space.used, memory_order_relaxed);
}
