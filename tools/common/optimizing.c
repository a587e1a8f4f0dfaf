#include "tools/common/optimizing.h"

#include "fs/os/clock.h"
#include "tools/common/progress.h"

#include <pthread.h>

void optimizing_show(uint32_t phase, uint64_t done, uint64_t total)
{
    static const char *const activities[] = {
        [OPTIMIZE_WAITING] = "waiting",
        [OPTIMIZE_TRAINING] = "training",
        [OPTIMIZE_REWRITING] = "rewriting",
        [OPTIMIZE_INDEXING] = "indexing",
    };
    progress_show(phase <= OPTIMIZE_INDEXING ? activities[phase] : "optimizing", done, total);
}

struct offline {
    struct optimize_job *job;
    pthread_mutex_t lock; /* guards `is_finished` */
    pthread_cond_t finished;
    bool is_finished;
};

static void *show_progress(void *argument)
{
    enum {
        PERIOD_MS = 200
    };
    struct offline *offline = argument;
    pthread_mutex_lock(&offline->lock);
    while (!offline->is_finished) {
        struct timespec deadline = monotonic_after(PERIOD_MS);
        optimizing_show((uint32_t)offline->job->phase, offline->job->done, offline->job->total);
        pthread_cond_timedwait(&offline->finished, &offline->lock, &deadline);
    }
    pthread_mutex_unlock(&offline->lock);
    return NULL;
}

int optimizing_run(struct store *store, struct optimize_job *job)
{
    struct offline offline = {
        .job = job,
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
    monotonic_cond_init(&offline.finished);
    pthread_t watcher;
    bool is_watched = pthread_create(&watcher, NULL, show_progress, &offline) == 0;
    int result = store_optimize(store, job);
    pthread_mutex_lock(&offline.lock);
    offline.is_finished = true;
    pthread_cond_signal(&offline.finished);
    pthread_mutex_unlock(&offline.lock);
    if (is_watched)
        pthread_join(watcher, NULL);
    return result;
}
