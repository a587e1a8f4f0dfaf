#include "fs/store/upkeep/background.h"

#include "codec/libc.h"
#include "fs/os/clock.h"
#include "fs/store/core/commit.h"
#include "fs/store/core/flush.h"
#include "fs/store/core/rewrite.h"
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
    TIME_SHARE = 4, /* beside writers, each kind of optional work gets one part in this many */
    /* Text that arrives this fast is probably a copy that will end, so training waits longer. */
    FLOOD_BYTES_PER_MS = 8000,
    FLOOD_PATIENCE = 6,
};

struct background {
    struct store *store;
    bool auto_optimize;
    pthread_t threads[3];
    size_t thread_count;
    pthread_mutex_t lock;
    pthread_cond_t woken;
    atomic_bool closing;
    atomic_uint waiting; /* for the upkeep lock */
    struct optimize_job job, training;
    uint64_t rewriting_rests_until_ms, reclaim_rests_until_ms; /* beside writers */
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

/* Also a mount that has only read must be able to remove files once the disk is full. */
static void keep_room(struct store *store)
{
    pthread_mutex_lock(&store->commit_lock);
    if (!store->is_backup)
        reserve_hold(&store->reserve, commit_room(store), 0);
    pthread_mutex_unlock(&store->commit_lock);
}

struct condition {
    bool may_change, is_tight, has_unindexed_tail, is_optimize_due;
    uint64_t text_bytes;
};

static struct condition look_at(struct store *store)
{
    pthread_mutex_lock(&store->commit_lock);
    struct condition condition = {
        .may_change = !core_is_left_alone(store) && !store->fence.is_closed,
        .is_optimize_due = optimize_due(store) != 0,
        .text_bytes = core_usage(store).text_bytes,
        .is_tight = store->reserve.tight,
        .has_unindexed_tail = indexing_wants_tail(store),
    };
    pthread_mutex_unlock(&store->commit_lock);
    return condition;
}

static uint64_t idle_ms(const struct store *store)
{
    return store->options.idle_ms ? store->options.idle_ms : DEFAULT_IDLE_MS;
}

static uint64_t still_ms(const struct store *store)
{
    uint64_t last_change = store->last_change_ms;
    return monotonic_ms() - last_change;
}

/* Until when to rest after optional work that began at `start_ms`. */
static uint64_t end_of_rest(uint64_t start_ms)
{
    return start_ms + TIME_SHARE * (monotonic_ms() - start_ms);
}

/* Rewriting takes the commit lock, so it does not run at low priority beside writers. */
static int work_beside_writers(struct background *background)
{
    struct store *store = background->store;
    uint64_t start_ms = monotonic_ms();
    int result = 0;
    if (background->auto_optimize && start_ms >= background->rewriting_rests_until_ms) {
        result = optimize_rewrite_some(store, &background->job);
        background->rewriting_rests_until_ms = end_of_rest(start_ms);
        start_ms = monotonic_ms();
    }
    if (!result && start_ms >= background->reclaim_rests_until_ms) {
        result = reclaim_run(store, RECLAIM_SPARE, &background->closing, NULL);
        background->reclaim_rests_until_ms = end_of_rest(start_ms);
    }
    return result ? result : reclaim_run(store, RECLAIM_BUSY, &background->closing, NULL);
}

static int tidy(struct background *background)
{
    struct store *store = background->store;
    keep_room(store);
    struct condition condition = look_at(store);
    if (!condition.may_change)
        return 0;
    bool is_idle = still_ms(store) >= idle_ms(store);
    bool is_quiet = is_idle || still_ms(store) >= QUIET_MS || condition.is_tight;
    rewrite_due_tails(store, &background->closing);
    int result = sweep_due(store);
    if (!result && is_quiet)
        result = reclaim_run(store, RECLAIM_IDLE, &background->closing, NULL);
    if (!result && !is_idle && !condition.is_tight)
        result = work_beside_writers(background);
    if (!result && (checkpoint_is_due(store) || (is_idle && condition.has_unindexed_tail)))
        result = checkpoint_write(store, true);
    return result ? result : indexing_catch_up(store, &background->job);
}

/* The trainer's view of the writers. */
struct wait {
    uint64_t busy_since_ms;                /* without a pause */
    uint64_t due_since_ms, due_text_bytes; /* of training or rewriting */
    uint64_t last_text_bytes;              /* at the look before */
};

/* A pause is the best time, but a mount that takes logs never has one. */
static bool has_waited_enough(const struct store *store, struct condition condition,
                              struct wait *wait)
{
    uint64_t now_ms = monotonic_ms(), last_text_bytes = wait->last_text_bytes;
    if (!wait->busy_since_ms || still_ms(store) >= QUIET_MS)
        wait->busy_since_ms = now_ms;
    if (!condition.is_optimize_due || !wait->due_since_ms) {
        wait->due_since_ms = now_ms;
        wait->due_text_bytes = condition.text_bytes;
    }
    wait->last_text_bytes = condition.text_bytes;
    uint64_t waited_ms = now_ms - wait->due_since_ms;
    if (!condition.is_optimize_due || !condition.may_change)
        return false;
    if (still_ms(store) >= idle_ms(store))
        return true;
    if (!waited_ms)
        return false; /* the pace is not known yet */
    if (condition.text_bytes > wait->due_text_bytes + waited_ms * FLOOD_BYTES_PER_MS)
        return waited_ms >= FLOOD_PATIENCE * idle_ms(store);
    /* Text that trickles in gets its first ranking here, before a writer would stop for it. */
    return waited_ms >= idle_ms(store) || now_ms - wait->busy_since_ms >= idle_ms(store) ||
           (store->is_untrained && last_text_bytes >= FIRST_RANKING / 2);
}

static uint64_t thread_cpu_ms(void)
{
    struct timespec used;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
    return (uint64_t)used.tv_sec * 1000 + (uint64_t)used.tv_nsec / 1000000;
}

/* In a thread of its own, since an unprivileged one cannot get its priority back. */
static void *keep_trained(void *argument)
{
    struct background *background = argument;
    struct store *store = background->store;
    pthread_setname_np(pthread_self(), "upkeep-train");
    setpriority(PRIO_PROCESS, (id_t)gettid(), getpriority(PRIO_PROCESS, 0) + NICENESS);
    struct wait wait = {0};
    uint64_t rests_until_ms = 0;
    for (int last = 0; rest(background, last && last != -ECANCELED ? RETRY_MS : TIDY_PERIOD_MS);) {
        /* In this order, so that a stop that is asked for meanwhile is not lost. */
        background->training.stop = false;
        uint64_t start_ms = monotonic_ms();
        bool is_idle = still_ms(store) >= idle_ms(store);
        if (!has_waited_enough(store, look_at(store), &wait) || background->waiting ||
            background->closing || (!is_idle && start_ms < rests_until_ms))
            continue;
        uint64_t used_ms = thread_cpu_ms();
        report(store, "retrain", optimize_catch_up(store, &background->training, !is_idle), &last);
        rests_until_ms = start_ms + TIME_SHARE * (thread_cpu_ms() - used_ms);
    }
    return NULL;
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
    pthread_setname_np(pthread_self(), "upkeep-tidy");
    store->has_tail_joiner = true;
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
    store->has_tail_joiner = false;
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
    background->job.gentle = background->training.gentle = true;
    monotonic_cond_init(&background->woken);
    pthread_mutex_init(&background->lock, NULL);
    store->background = background;

    void *(*const jobs[])(void *) = {follows ? keep_following : keep_durable, keep_tidy,
                                     keep_trained};
    for (size_t i = 0; i < (follows ? 1 : auto_optimize ? 3 : 2); i++) {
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
    background->job.stop = background->training.stop = true;
    pthread_cond_broadcast(&background->woken);
    pthread_mutex_unlock(&background->lock);
    for (size_t i = 0; i < background->thread_count; i++)
        pthread_join(background->threads[i], NULL);
    store->background = NULL;
    pthread_cond_destroy(&background->woken);
    pthread_mutex_destroy(&background->lock);
    free(background);
}

void background_stop_training(struct store *store)
{
    if (store->background)
        store->background->training.stop = true;
}

bool background_lock_upkeep(struct store *store)
{
    if (pthread_mutex_trylock(&store->upkeep_lock) == 0)
        return false;
    struct background *background = store->background;
    if (background) {
        background->waiting++;
        background->job.stop = background->training.stop = true;
    }
    pthread_mutex_lock(&store->upkeep_lock);
    if (background)
        background->waiting--;
    return true;
}
