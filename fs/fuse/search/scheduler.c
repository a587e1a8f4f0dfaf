#include "fs/fuse/search/scheduler.h"

#include "codec/libc.h"

#include <stdlib.h>
#include <time.h>
#include <unistd.h>

void scheduler_init(struct scheduler *scheduler, struct store *store,
                    bool (*tick)(void *, uint64_t), void *context)
{
    *scheduler = (struct scheduler){.store = store,
                                    .owner = geteuid(),
                                    .tick = tick,
                                    .context = context,
                                    .lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP,
                                    .changed = PTHREAD_COND_INITIALIZER};
    caller_namespaces_init(&scheduler->namespaces);
}

void scheduler_drain(struct scheduler *scheduler)
{
    pthread_mutex_lock(&scheduler->lock);
    scheduler->closing = true;
    pthread_cond_broadcast(&scheduler->changed);
    while (scheduler->running_count)
        pthread_cond_wait(&scheduler->changed, &scheduler->lock);
    pthread_mutex_unlock(&scheduler->lock);
    if (scheduler->has_timer)
        pthread_join(scheduler->timer, NULL);
}

void scheduler_free(struct scheduler *scheduler)
{
    caller_namespaces_free(&scheduler->namespaces);
    pthread_cond_destroy(&scheduler->changed);
    pthread_mutex_destroy(&scheduler->lock);
}

void task_init(struct task *task, struct scheduler *scheduler, fuse_req_t request, uint64_t ino)
{
    const struct fuse_ctx *context = fuse_req_ctx(request);
    task->scheduler = scheduler;
    task->ino = ino;
    task->thread = context->pid;
    task->caller =
        caller_identify(&scheduler->namespaces, context->pid, context->uid, context->gid);
    task->search.options = &task->options;
    task->search.caller = &task->caller;
    task->search.running_threads = &scheduler->running_threads;
    task->search.trusted = task->caller.reads_all || task->caller.uid == scheduler->owner;
}

void task_free(struct task *task)
{
    options_free(&task->options);
    caller_free(&task->caller);
}

static bool has_turn(const struct scheduler *scheduler, uid_t uid)
{
    size_t own = 0;
    for (size_t i = 0; i < scheduler->running_count; i++)
        own += scheduler->running[i] == uid;
    return scheduler->running_count < SCHEDULER_RUNNING_MAX && own < SCHEDULER_RUNNING_PER_USER;
}

static void *task_main(void *context)
{
    struct task *task = context;
    struct scheduler *scheduler = task->scheduler;
    uid_t uid = task->caller.uid;
    task->run(task);

    pthread_mutex_lock(&scheduler->lock);
    size_t seat = 0;
    while (scheduler->running[seat] != uid)
        seat++;
    scheduler->running[seat] = scheduler->running[--scheduler->running_count];
    if (scheduler->closing)
        pthread_cond_broadcast(&scheduler->changed);
    pthread_mutex_unlock(&scheduler->lock);
    return NULL;
}

static int start_task(struct scheduler *scheduler, struct task *task)
{
    pthread_t thread;
    int result = pthread_create(&thread, NULL, task_main, task);
    if (result)
        return -result;
    pthread_detach(thread);
    scheduler->running[scheduler->running_count++] = task->caller.uid;
    return 0;
}

/* A search that ends does not call this: it may have lowered its priority, which a new thread would
 * inherit. The timer thread does, on its next tick. */
static void start_waiting_tasks(struct scheduler *scheduler)
{
    for (struct task **link = &scheduler->queue; *link;) {
        struct task *task = *link, *next = task->next;
        if (has_turn(scheduler, task->caller.uid) && !start_task(scheduler, task))
            *link = next;
        else
            link = &task->next;
    }
}

static void *timer_main(void *context)
{
    struct scheduler *scheduler = context;
    pthread_mutex_lock(&scheduler->lock);
    while (!scheduler->closing) {
        if (!scheduler->tick_wanted) {
            scheduler->timer_idle = true;
            pthread_cond_wait(&scheduler->changed, &scheduler->lock);
            scheduler->timer_idle = false;
            continue;
        }
        scheduler->tick_wanted = false;
        pthread_mutex_unlock(&scheduler->lock);
        nanosleep(&(struct timespec){.tv_nsec = SCHEDULER_TICK_MS * 1000000L}, NULL);
        bool busy = scheduler->tick(scheduler->context, monotonic_ms());
        pthread_mutex_lock(&scheduler->lock);
        start_waiting_tasks(scheduler);
        scheduler->tick_wanted |= busy;
    }
    pthread_mutex_unlock(&scheduler->lock);
    return NULL;
}

/* Has the timer thread tick until nothing is left to look after. */
static int start_timer(struct scheduler *scheduler)
{
    if (!scheduler->has_timer) {
        int result = pthread_create(&scheduler->timer, NULL, timer_main, scheduler);
        if (result)
            return -result;
        scheduler->has_timer = true;
    }
    scheduler->tick_wanted = true;
    if (scheduler->timer_idle)
        pthread_cond_broadcast(&scheduler->changed);
    return 0;
}

int scheduler_submit(struct scheduler *scheduler, struct task *task)
{
    int result = start_timer(scheduler);
    if (result)
        return result;
    struct task **link = &scheduler->queue;
    while (*link)
        link = &(*link)->next;
    task->next = NULL;
    *link = task;
    start_waiting_tasks(scheduler);
    return 0;
}

bool scheduler_withdraw(struct scheduler *scheduler, struct task *task)
{
    struct task **link = &scheduler->queue;
    while (*link && *link != task)
        link = &(*link)->next;
    if (!*link)
        return false;
    *link = task->next;
    return true;
}
