/* Starts and ends the threads of a walk. walker.c is what each of them does. */
#include "fs/search/walk/walk.h"

#include "fs/os/clock.h"
#include "fs/os/cores.h"
#include "fs/search/walk/survey.h"
#include "fs/search/walk/walker.h"

#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    THREADS_PER_CORE = 4, /* with more threads than this, a new search gets no helpers */
    /* A search that has run this long among more threads than cores gives way to other work. */
    PATIENCE_MS = 20,
    NICENESS = 15,
};

/* A thread cannot take its priority back, but it ends with the search. */
static void give_way_under_load(struct walker *walker)
{
    const struct search_walk *walk = walker->walk;
    const atomic_uint *running_threads = walk->search->running_threads;
    if (walker->deprioritized || !running_threads || atomic_load(running_threads) <= walk->cores ||
        monotonic_ms() - walk->started_ms < PATIENCE_MS)
        return;
    walker->deprioritized = true;
    id_t thread = (id_t)gettid();
    setpriority(PRIO_PROCESS, thread, getpriority(PRIO_PROCESS, thread) + NICENESS);
}

static struct walker *walker_create(struct search_walk *walk, unsigned number)
{
    struct walker *walker = calloc(1, sizeof *walker);
    if (!walker)
        return NULL;
    walker->walk = walk;
    walker->number = number;
    if (walk->search->running_threads)
        atomic_fetch_add(walk->search->running_threads, 1);
    return walker;
}

static void walker_destroy(struct walker *walker)
{
    if (walker->walk->search->running_threads)
        atomic_fetch_sub(walker->walk->search->running_threads, 1);
    output_chunk_free(&walker->chunk);
    buffer_free(&walker->path);
    free(walker);
}

static void *walker_main(void *context);

static void *helper_main(void *context)
{
    cores_roam();
    return walker_main(context);
}

/* NULL if no helper is needed, or none can be had; the walk then does with fewer. */
static struct walker *start_helper(struct search_walk *walk, unsigned number)
{
    const atomic_uint *running_threads = walk->search->running_threads;
    if (number >= walk->cores || atomic_load(&walk->schedule.exhausted) ||
        (running_threads && atomic_load(running_threads) >= walk->cores * THREADS_PER_CORE))
        return NULL;
    struct walker *helper = walker_create(walk, number);
    if (helper && cores_start_elsewhere(&helper->thread, helper_main, helper) != 0) {
        walker_destroy(helper);
        return NULL;
    }
    return helper;
}

static void *walker_main(void *context)
{
    struct walker *walker = context;
    struct search_walk *walk = walker->walk;
    if (!schedule_next(&walk->schedule, &walker->unit))
        return NULL;
    struct walker *helpers[2];
    for (unsigned i = 0; i < 2; i++)
        helpers[i] = start_helper(walk, 2 * walker->number + 1 + i);
    int result;
    do {
        give_way_under_load(walker);
        result = walker_do_unit(walker);
    } while (!result && schedule_next(&walk->schedule, &walker->unit));
    if (result)
        reorder_buffer_fail(walk->reorder, result);
    if (walker->worker)
        walk->job->destroy_worker(walk->job->context, walker->worker);
    for (unsigned i = 0; i < 2; i++) {
        if (helpers[i]) {
            pthread_join(helpers[i]->thread, NULL);
            walker_destroy(helpers[i]);
        }
    }
    return NULL;
}

static int walk_view(struct search *search, const struct walk_job *job)
{
    struct search_walk walk = {
        .search = search, .job = job, .cores = cores_count(), .started_ms = monotonic_ms()};
    int result = reorder_buffer_create(search, walk.cores, &walk.reorder);
    if (result)
        return result;
    schedule_init(&walk.schedule, search, job);
    struct walker *walker = walker_create(&walk, 0);
    if (walker) {
        walker_main(walker);
        walker_destroy(walker);
    } else {
        reorder_buffer_fail(walk.reorder, -ENOMEM);
    }
    schedule_free(&walk.schedule);
    return reorder_buffer_destroy(walk.reorder);
}

int walk_run(struct search *search, const struct walk_job *job)
{
    return search->view->lives ? survey_run(search, job, walk_view) : walk_view(search, job);
}
