/* What the two doors share: a thread for each search, limits on their number, and a clock.
 *
 * Searches beyond the limits wait their turn. While there is anything to look after, a janitor
 * thread ticks; that is how interrupts are noticed and what is abandoned is cleared away.
 *
 * One lock guards the hall and both doors. No lock of the store is taken while it is held.
 */
#ifndef FS_FUSE_SEARCH_SCHEDULER_H
#define FS_FUSE_SEARCH_SCHEDULER_H

#include "fs/fuse/search/caller.h"
#include "fs/search/search.h"
#include "fs/store/clock.h"

#include <fuse_lowlevel.h>
#include <pthread.h>

enum {
    HALL_TICK_MS = 20,
    HALL_RUNNING_MAX = 32,
    HALL_RUNNING_PER_USER = 24,
};

/* The first member of each door's own record of a search. */
struct task {
    struct hall *hall;
    uint64_t ino;
    pid_t thread;
    struct caller caller;
    struct search_options options;
    struct search search;
    /* Called on a thread of its own, without the lock. It may free the task. */
    void (*run)(struct task *task);
    struct task *next; /* in the queue */
};

struct hall {
    struct store *store;
    struct caller_realm realm;
    uid_t owner;
    atomic_uint crowd;
    atomic_size_t batches_queued; /* by all sessions */
    /* Called on each tick, without the lock. Returns whether it has anything left to look after. */
    bool (*tend)(void *context, uint64_t now_ms);
    void *context;

    pthread_mutex_t lock; /* for all below */
    pthread_cond_t changed;
    struct task *queue;
    uid_t running[HALL_RUNNING_MAX];
    size_t running_count;
    bool has_janitor, summoned, resting, closing;
    pthread_t janitor;
};

void hall_init(struct hall *hall, struct store *store, bool (*tend)(void *, uint64_t),
               void *context);
/* Waits for all tasks, which the doors have stopped, and ends the janitor. */
void hall_drain(struct hall *hall);
void hall_free(struct hall *hall);

/* Fills in all but the options, the sink and `run`. */
void task_init(struct task *task, struct hall *hall, fuse_req_t request, uint64_t ino);
void task_free(struct task *task);

/* The rest are called with the lock held. */

int hall_submit(struct hall *hall, struct task *task);
/* Takes a task back if it is still waiting for its turn; it will then never run. */
bool hall_withdraw(struct hall *hall, struct task *task);

#endif
