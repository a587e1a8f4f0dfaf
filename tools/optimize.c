/* scdc optimize: retrains and rewrites a store, by itself or through the store's daemon. */
#include "fs/fuse/control_ioctl.h"
#include "fs/os/clock.h"
#include "fs/store/upkeep.h"
#include "tools/command_line.h"
#include "tools/common/command.h"
#include "tools/common/progress.h"
#include "tools/target.h"

#include <pthread.h>

static const char help[] =
    "Usage: scdc optimize [--index] TARGET\n"
    "Train a new vocabulary on what a mount or a store holds now, rewrite everything with it,\n"
    "and drop all that is left of deleted files. A mount stays usable meanwhile, and\n"
    "interrupting is safe at any point.\n"
    "\n"
    "  --index   also build the block index, and keep it up from now on\n";

static const struct command_syntax syntax = {
    .help = help,
    .options = {{"index", NULL}},
    .operands = "TARGET",
    .operand_count = 1,
};

static void show(uint32_t phase, uint64_t done, uint64_t total)
{
    static const char *const activities[] = {
        [OPTIMIZE_WAITING] = "waiting",
        [OPTIMIZE_TRAINING] = "training",
        [OPTIMIZE_REWRITING] = "rewriting",
        [OPTIMIZE_INDEXING] = "indexing",
    };
    progress_show(phase <= OPTIMIZE_INDEXING ? activities[phase] : "optimizing", done, total);
}

static int optimize_mount(int root, bool index)
{
    uint32_t flags = index ? SCDC_OPTIMIZE_INDEX : 0;
    if (ioctl(root, SCDC_CONTROL_OPTIMIZE, &flags) != 0)
        return -errno;
    for (struct scdc_optimize_progress progress;;) {
        if (ioctl(root, SCDC_CONTROL_PROGRESS, &progress) != 0)
            return -errno;
        if (progress.is_finished)
            return progress.result;
        show(progress.phase, progress.done, progress.total);
    }
}

struct offline {
    struct optimize_job job;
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
        show((uint32_t)offline->job.phase, offline->job.done, offline->job.total);
        pthread_cond_timedwait(&offline->finished, &offline->lock, &deadline);
    }
    pthread_mutex_unlock(&offline->lock);
    return NULL;
}

static int optimize_store(struct store *store, bool index)
{
    struct offline offline = {
        .job.index = index,
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
    monotonic_cond_init(&offline.finished);
    pthread_t watcher;
    bool is_watched = pthread_create(&watcher, NULL, show_progress, &offline) == 0;
    int result = store_optimize(store, &offline.job);
    pthread_mutex_lock(&offline.lock);
    offline.is_finished = true;
    pthread_cond_signal(&offline.finished);
    pthread_mutex_unlock(&offline.lock);
    if (is_watched)
        pthread_join(watcher, NULL);
    int closing = store_close(store);
    return result ? result : closing;
}

static int optimize(const struct target *target, bool index)
{
    struct store *store;
    int result = target_open_store(target, STORE_WRITE, &store);
    if (result)
        return result;
    result = store ? optimize_store(store, index) : optimize_mount(target->root, index);
    progress_clear();
    if (result == -EDAMAGED)
        complain("%s has damaged blocks, which were left in place; `scdc check` names the files",
                 target->name);
    else if (result)
        complain("cannot optimize %s: %s", target->name,
                 result == -EBUSY ? "another optimize is running" : error_cause(result));
    return result;
}

static int run(const struct command_line *line)
{
    struct target target;
    int result = target_open(line->operands[0], &target);
    if (!result)
        result = optimize(&target, command_line_value(line, "index"));
    target_close(&target);
    return exit_status_of(result);
}

int command_optimize(int argc, char **argv)
{
    return command_line_run(argc, argv, &syntax, run);
}
