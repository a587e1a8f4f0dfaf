#include "fs/os/pool.h"

#include "fs/os/cores.h"

#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <utlist.h>

enum {
    THREADS_MAX = 64
};

struct parallel_loop {
    int (*work)(void *context, size_t index);
    void *context;
    size_t count;
    /* The rest is under pool.lock. */
    size_t next_index;
    size_t running;
    int result;
    struct parallel_loop *prev, *next;
};

struct pool {
    pthread_mutex_t lock; /* guards everything here */
    pthread_cond_t work_added, work_done;
    struct parallel_loop *loops;
    bool started, closing;
    unsigned thread_count;
    pthread_t threads[THREADS_MAX];
};

static bool has_work(const struct parallel_loop *loop)
{
    return loop->next_index < loop->count && !loop->result;
}

/* Called with the lock held, and drops it meanwhile. */
static void run_one(struct pool *pool, struct parallel_loop *loop)
{
    size_t index = loop->next_index++;
    loop->running++;
    pthread_mutex_unlock(&pool->lock);
    int result = loop->work(loop->context, index);
    pthread_mutex_lock(&pool->lock);
    if (!loop->result)
        loop->result = result;
    if (--loop->running == 0 && !has_work(loop))
        pthread_cond_broadcast(&pool->work_done);
}

static void *serve(void *argument)
{
    struct pool *pool = argument;
    pthread_mutex_lock(&pool->lock);
    while (!pool->closing) {
        struct parallel_loop *loop = pool->loops;
        while (loop && !has_work(loop))
            loop = loop->next;
        if (loop)
            run_one(pool, loop);
        else
            pthread_cond_wait(&pool->work_added, &pool->lock);
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

/* Threads that cannot be started are done without. */
static void start_threads(struct pool *pool)
{
    pool->started = true;
    unsigned wanted = cores_count() - 1;
    while (pool->thread_count < wanted && pool->thread_count < THREADS_MAX &&
           pthread_create(&pool->threads[pool->thread_count], NULL, serve, pool) == 0)
        pool->thread_count++;
}

int pool_create(struct pool **pool)
{
    *pool = calloc(1, sizeof **pool);
    if (!*pool)
        return -ENOMEM;
    pthread_mutex_init(&(*pool)->lock, NULL);
    pthread_cond_init(&(*pool)->work_added, NULL);
    pthread_cond_init(&(*pool)->work_done, NULL);
    return 0;
}

void pool_destroy(struct pool *pool)
{
    if (!pool)
        return;
    pthread_mutex_lock(&pool->lock);
    pool->closing = true;
    pthread_cond_broadcast(&pool->work_added);
    pthread_mutex_unlock(&pool->lock);
    for (unsigned i = 0; i < pool->thread_count; i++)
        pthread_join(pool->threads[i], NULL);
    pthread_cond_destroy(&pool->work_added);
    pthread_cond_destroy(&pool->work_done);
    pthread_mutex_destroy(&pool->lock);
    free(pool);
}

int pool_run(struct pool *pool, size_t count, int (*work)(void *context, size_t index),
             void *context)
{
    if (!pool || count < 2) {
        int result = 0;
        for (size_t i = 0; i < count && !result; i++)
            result = work(context, i);
        return result;
    }
    struct parallel_loop loop = {.work = work, .context = context, .count = count};
    pthread_mutex_lock(&pool->lock);
    if (!pool->started)
        start_threads(pool);
    /* The newest loop comes first, so that a short one is not stuck behind a long one. */
    DL_PREPEND(pool->loops, &loop);
    pthread_cond_broadcast(&pool->work_added);
    while (has_work(&loop))
        run_one(pool, &loop);
    while (loop.running)
        pthread_cond_wait(&pool->work_done, &pool->lock);
    DL_DELETE(pool->loops, &loop);
    pthread_mutex_unlock(&pool->lock);
    return loop.result;
}
