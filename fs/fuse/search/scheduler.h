/* Runs each search of a mount on a thread of its own, and queues those beyond a limit.
 *
 * While any search is open, a timer thread calls `tick`, in which the attribute and ioctl handlers
 * notice interrupted requests and free abandoned searches.
 *
 * One lock guards the scheduler and both handlers. No lock of the store is taken while it is held.
 */
#ifndef FS_FUSE_SEARCH_SCHEDULER_H
#define FS_FUSE_SEARCH_SCHEDULER_H

#include "fs/fuse/search/caller.h"
#include "fs/os/clock.h"
#include "fs/search/search.h"

#include <fuse_lowlevel.h>
#include <pthread.h>

enum {
    SCHEDULER_TICK_MS = 20,
    SCHEDULER_RUNNING_MAX = 32,
    SCHEDULER_RUNNING_PER_USER = 24,
};

/* One search to run. Each handler embeds it as the first member of its own struct. */
struct task {
    struct scheduler *scheduler;
    uint64_t ino;
    pid_t thread;
    struct caller caller;
    struct search_options options;
    struct search search;
    /* Called on a thread of its own, without the lock. It may free the task. */
    void (*run)(struct task *task);
    struct task *next; /* in the queue */
};

struct scheduler {
    struct store *store;
    struct caller_namespaces namespaces;
    uid_t owner;
    atomic_uint running_threads;
    atomic_size_t batches_queued; /* by all sessions */
    /* Called on each tick, without the lock. Returns whether it has anything left to look after. */
    bool (*tick)(void *context, uint64_t now_ms);
    void *context;

    pthread_mutex_t lock; /* for all below */
    pthread_cond_t changed;
    struct task *queue;
    uid_t running[SCHEDULER_RUNNING_MAX];
    size_t running_count;
    bool has_timer, tick_wanted, timer_idle, closing;
    pthread_t timer;
};

void scheduler_init(struct scheduler *scheduler, struct store *store,
                    bool (*tick)(void *, uint64_t), void *context);
/* Waits for all tasks, which the handlers have stopped, and ends the timer thread. */
void scheduler_drain(struct scheduler *scheduler);
void scheduler_free(struct scheduler *scheduler);

/* Fills in all but the options, the sink and `run`. */
void task_init(struct task *task, struct scheduler *scheduler, fuse_req_t request, uint64_t ino);
void task_free(struct task *task);

/* The rest are called with the lock held. */

int scheduler_submit(struct scheduler *scheduler, struct task *task);
/* Takes a task back if it is still waiting for its turn; it will then never run. */
bool scheduler_withdraw(struct scheduler *scheduler, struct task *task);

#endif
