#include "fs/store/upkeep/background.h"

#include "codec/libc.h"
#include "fs/os/clock.h"
#include "fs/store/core/commit.h"
#include "fs/store/core/flush.h"
#include "fs/store/core/view_cache.h"
#include "fs/store/upkeep/checkpoint.h"
#include "fs/store/upkeep/indexing.h"
#include "fs/store/upkeep/optimize.h"
#include "fs/store/upkeep/reclaim.h"
#include "fs/store/upkeep/sweep.h"

#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    /* A write waits at most two of these, which leaves the disk two of the promised five seconds.
     */
    SYNC_PERIOD_MS = 1500,
    TIDY_PERIOD_MS = 500,
    FOLLOW_PERIOD_MS = 400,
    QUIET_MS = 2000, /* without changes, before space is reclaimed closely */
    DEFAULT_IDLE_MS = 10000,
    RETRY_MS = 30000,
    NICENESS = 10,
};

struct background {
    struct store *store;
    bool auto_optimize;
    pthread_t threads[2];
    size_t thread_count;
    pthread_mutex_t lock;
    pthread_cond_t woken;
    atomic_bool closing;
    atomic_uint waiting; /* for the upkeep lock */
    struct optimize_job job;
    int job_result;
    uint64_t trimmed_after_ms;
};

/* False once the store is closing. */
static bool rest(struct background *background, uint64_t ms)
{
    struct timespec deadline = monotonic_after(ms);
    pthread_mutex_lock(&background->lock);
    while (!background->closing &&
           pthread_cond_timedwait(&background->woken, &background->lock, &deadline) == 0)
        continue;
    pthread_mutex_unlock(&background->lock);
    return !background->closing;
}

static void report(const struct store *store, const char *activity, int result, int *last)
{
    if (result && result != -ECANCELED && result != *last && !store->fence.is_closed)
        core_notice(store, "cannot %s %s: %s", activity, store->folder.path, error_cause(result));
    *last = result;
}

static void *keep_durable(void *argument)
{
    struct background *background = argument;
    struct store *store = background->store;
    for (int last = 0; rest(background, SYNC_PERIOD_MS);) {
        int flushing = flush_all(store, SYNC_PERIOD_MS);
        int syncing = commit_sync(store);
        report(store, "write to", flushing ? flushing : syncing, &last);
        view_cache_prune(store);
    }
    return NULL;
}

static void *keep_following(void *argument)
{
    struct background *background = argument;
    struct store *store = background->store;
    struct error error;
    /* One failure may only be a moment at which the writer's changes were half visible. */
    for (unsigned failures = 0;
         rest(background, failures > 1 ? 4 * FOLLOW_PERIOD_MS : FOLLOW_PERIOD_MS);) {
        int result = store_follow(store, &error);
        if (!result && failures > 2)
            core_notice(store, "following %s again", store->folder.path);
        failures = result ? failures + 1 : 0;
        if (failures == 3)
            core_notice(store, "cannot follow, and showing an older state: %s", error.text);
        view_cache_prune(store);
    }
    return NULL;
}

static void *optimize_nicely(void *argument)
{
    struct background *background = argument;
    setpriority(PRIO_PROCESS, (id_t)gettid(), getpriority(PRIO_PROCESS, 0) + NICENESS);
    background->job_result = optimize_catch_up(background->store, &background->job);
    return NULL;
}

/* In a thread of its own, since an unprivileged one cannot get its priority back. */
static int optimize_in_background(struct background *background)
{
    pthread_t thread;
    int result = -pthread_create(&thread, NULL, optimize_nicely, background);
    if (result)
        return result;
    pthread_join(thread, NULL);
    return background->job_result;
}

/* Also a mount that has only read must be able to remove files once the disk is full. */
static void keep_room(struct store *store)
{
    pthread_mutex_lock(&store->commit_lock);
    if (!store->is_backup)
        reserve_hold(&store->reserve, commit_room(store), 0);
    pthread_mutex_unlock(&store->commit_lock);
}

struct condition {
    bool is_untouched_backup, is_tight, has_unindexed_tail;
};

static struct condition look_at(struct store *store)
{
    pthread_mutex_lock(&store->commit_lock);
    struct condition condition = {
        .is_untouched_backup = store->is_backup,
        .is_tight = store->reserve.tight,
        .has_unindexed_tail = indexing_wants_tail(store),
    };
    pthread_mutex_unlock(&store->commit_lock);
    return condition;
}

static int tidy(struct background *background)
{
    struct store *store = background->store;
    keep_room(store);
    struct condition condition = look_at(store);
    if (condition.is_untouched_backup || store->fence.is_closed)
        return 0;
    uint64_t last_change = store->last_change_ms, still_ms = monotonic_ms() - last_change;
    bool is_idle = still_ms >= (store->options.idle_ms ? store->options.idle_ms : DEFAULT_IDLE_MS);
    bool is_quiet = is_idle || still_ms >= QUIET_MS || condition.is_tight;
    int result = sweep_due(store);
    if (!result)
        result =
            reclaim_run(store, is_quiet ? RECLAIM_IDLE : RECLAIM_BUSY, &background->closing, NULL);
    if (!result && background->auto_optimize && optimize_is_due(store) && is_idle)
        return optimize_in_background(background);
    if (!result && (checkpoint_is_due(store) || (is_idle && condition.has_unindexed_tail)))
        result = checkpoint_write(store, true);
    return result ? result : indexing_catch_up(store, &background->job);
}

/* Once after each spell of work, gives the system back what buffers have left in the heap. */
static void trim_heap(struct background *background)
{
    uint64_t last_change = background->store->last_change_ms;
    if (last_change == background->trimmed_after_ms || monotonic_ms() - last_change < QUIET_MS)
        return;
    background->trimmed_after_ms = last_change;
    libc_trim_heap();
}

static void *keep_tidy(void *argument)
{
    struct background *background = argument;
    struct store *store = background->store;
    int last = 0;
    uint64_t failed_ms = 0;
    while (rest(background, TIDY_PERIOD_MS)) {
        /* After a failure, wait a while or until something has changed. */
        if (failed_ms && monotonic_ms() - failed_ms < RETRY_MS &&
            !(is_disk_full(last) && store->last_change_ms > failed_ms))
            continue;
        /* In this order, so that a stop that is asked for meanwhile is not lost. */
        background->job.stop = false;
        if (background->waiting || background->closing ||
            pthread_mutex_trylock(&store->upkeep_lock) != 0)
            continue;
        int result = tidy(background);
        pthread_mutex_unlock(&store->upkeep_lock);
        trim_heap(background);
        report(store, "tidy up", result, &last);
        failed_ms = result && result != -ECANCELED ? monotonic_ms() : 0;
    }
    return NULL;
}

int store_start_upkeep(struct store *store, bool auto_optimize)
{
    bool follows = store->options.follow;
    if ((store->options.access == STORE_READ && !follows) || store->background)
        return 0;
    struct background *background = calloc(1, sizeof *background);
    if (!background)
        return -ENOMEM;
    background->store = store;
    background->auto_optimize = auto_optimize;
    background->job.gentle = true;
    monotonic_cond_init(&background->woken);
    pthread_mutex_init(&background->lock, NULL);
    store->background = background;

    void *(*const jobs[])(void *) = {follows ? keep_following : keep_durable, keep_tidy};
    for (size_t i = 0; i < (follows ? 1 : 2); i++) {
        int result = -pthread_create(&background->threads[i], NULL, jobs[i], background);
        if (result) {
            background_stop(store);
            return result;
        }
        background->thread_count++;
    }
    return 0;
}

void background_stop(struct store *store)
{
    struct background *background = store->background;
    if (!background)
        return;
    pthread_mutex_lock(&background->lock);
    background->closing = true;
    background->job.stop = true;
    pthread_cond_broadcast(&background->woken);
    pthread_mutex_unlock(&background->lock);
    for (size_t i = 0; i < background->thread_count; i++)
        pthread_join(background->threads[i], NULL);
    store->background = NULL;
    pthread_cond_destroy(&background->woken);
    pthread_mutex_destroy(&background->lock);
    free(background);
}

bool background_lock_upkeep(struct store *store)
{
    if (pthread_mutex_trylock(&store->upkeep_lock) == 0)
        return false;
    struct background *background = store->background;
    if (background) {
        background->waiting++;
        background->job.stop = true;
    }
    pthread_mutex_lock(&store->upkeep_lock);
    if (background)
        background->waiting--;
    return true;
}
