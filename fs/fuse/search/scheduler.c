#include "fs/fuse/search/scheduler.h"

#include <stdlib.h>
#include <time.h>
#include <unistd.h>

void hall_init(struct hall *hall, struct store *store, bool (*tend)(void *, uint64_t),
               void *context)
{
    *hall = (struct hall){.store = store,
                          .owner = geteuid(),
                          .tend = tend,
                          .context = context,
                          .lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP,
                          .changed = PTHREAD_COND_INITIALIZER};
    caller_realm_init(&hall->realm);
}

void hall_drain(struct hall *hall)
{
    pthread_mutex_lock(&hall->lock);
    hall->closing = true;
    pthread_cond_broadcast(&hall->changed);
    while (hall->running_count)
        pthread_cond_wait(&hall->changed, &hall->lock);
    pthread_mutex_unlock(&hall->lock);
    if (hall->has_janitor)
        pthread_join(hall->janitor, NULL);
}

void hall_free(struct hall *hall)
{
    caller_realm_free(&hall->realm);
    pthread_cond_destroy(&hall->changed);
    pthread_mutex_destroy(&hall->lock);
}

void task_init(struct task *task, struct hall *hall, fuse_req_t request, uint64_t ino)
{
    const struct fuse_ctx *context = fuse_req_ctx(request);
    task->hall = hall;
    task->ino = ino;
    task->thread = context->pid;
    task->caller = caller_identify(&hall->realm, context->pid, context->uid, context->gid);
    task->search.options = &task->options;
    task->search.caller = &task->caller;
    task->search.crowd = &hall->crowd;
    task->search.trusted = task->caller.reads_all || task->caller.uid == hall->owner;
}

void task_free(struct task *task)
{
    options_free(&task->options);
    caller_free(&task->caller);
}

static bool has_turn(const struct hall *hall, uid_t uid)
{
    size_t own = 0;
    for (size_t i = 0; i < hall->running_count; i++)
        own += hall->running[i] == uid;
    return hall->running_count < HALL_RUNNING_MAX && own < HALL_RUNNING_PER_USER;
}

static void *task_main(void *context)
{
    struct task *task = context;
    struct hall *hall = task->hall;
    uid_t uid = task->caller.uid;
    task->run(task);

    pthread_mutex_lock(&hall->lock);
    size_t seat = 0;
    while (hall->running[seat] != uid)
        seat++;
    hall->running[seat] = hall->running[--hall->running_count];
    if (hall->closing)
        pthread_cond_broadcast(&hall->changed);
    pthread_mutex_unlock(&hall->lock);
    return NULL;
}

static int start_task(struct hall *hall, struct task *task)
{
    pthread_t thread;
    int result = pthread_create(&thread, NULL, task_main, task);
    if (result)
        return -result;
    pthread_detach(thread);
    hall->running[hall->running_count++] = task->caller.uid;
    return 0;
}

/* Not for a search that ends to call: it may have lowered its priority, which a thread that it
 * started would inherit. The janitor does it on the next tick. */
static void start_waiting_tasks(struct hall *hall)
{
    for (struct task **link = &hall->queue; *link;) {
        struct task *task = *link, *next = task->next;
        if (has_turn(hall, task->caller.uid) && !start_task(hall, task))
            *link = next;
        else
            link = &task->next;
    }
}

static void *janitor_main(void *context)
{
    struct hall *hall = context;
    pthread_mutex_lock(&hall->lock);
    while (!hall->closing) {
        if (!hall->summoned) {
            hall->resting = true;
            pthread_cond_wait(&hall->changed, &hall->lock);
            hall->resting = false;
            continue;
        }
        hall->summoned = false;
        pthread_mutex_unlock(&hall->lock);
        nanosleep(&(struct timespec){.tv_nsec = HALL_TICK_MS * 1000000L}, NULL);
        bool busy = hall->tend(hall->context, monotonic_ms());
        pthread_mutex_lock(&hall->lock);
        start_waiting_tasks(hall);
        hall->summoned |= busy;
    }
    pthread_mutex_unlock(&hall->lock);
    return NULL;
}

/* Has the janitor tick until nothing is left to look after. */
static int summon_janitor(struct hall *hall)
{
    if (!hall->has_janitor) {
        int result = pthread_create(&hall->janitor, NULL, janitor_main, hall);
        if (result)
            return -result;
        hall->has_janitor = true;
    }
    hall->summoned = true;
    if (hall->resting)
        pthread_cond_broadcast(&hall->changed);
    return 0;
}

int hall_submit(struct hall *hall, struct task *task)
{
    int result = summon_janitor(hall);
    if (result)
        return result;
    struct task **link = &hall->queue;
    while (*link)
        link = &(*link)->next;
    task->next = NULL;
    *link = task;
    start_waiting_tasks(hall);
    return 0;
}

bool hall_withdraw(struct hall *hall, struct task *task)
{
    struct task **link = &hall->queue;
    while (*link && *link != task)
        link = &(*link)->next;
    if (!*link)
        return false;
    *link = task->next;
    return true;
}
