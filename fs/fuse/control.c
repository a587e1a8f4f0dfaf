#include "fs/fuse/control.h"

#include "fs/fuse/daemon.h"
#include "fs/os/clock.h"
#include "fs/store/snapshots.h"
#include "fs/store/upkeep.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct control {
    struct store *store;
    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t finished;
    bool has_thread, is_running;
    pthread_t thread;
    uint64_t handle; /* of whoever started the job; 0 once that is closed */
    struct optimize_job job;
    int result;
};

int control_create(struct store *store, struct control **control)
{
    *control = calloc(1, sizeof **control);
    if (!*control)
        return -ENOMEM;
    (*control)->store = store;
    pthread_mutex_init(&(*control)->lock, NULL);
    monotonic_cond_init(&(*control)->finished);
    return 0;
}

void control_destroy(struct control *control)
{
    if (!control)
        return;
    control->job.stop = true;
    if (control->has_thread)
        pthread_join(control->thread, NULL);
    pthread_cond_destroy(&control->finished);
    pthread_mutex_destroy(&control->lock);
    free(control);
}

bool control_is_owner(fuse_req_t request)
{
    uid_t caller = fuse_req_ctx(request)->uid;
    return caller == 0 || caller == getuid();
}

static void *optimize(void *argument)
{
    struct control *control = argument;
    int result = store_optimize(control->store, &control->job);
    pthread_mutex_lock(&control->lock);
    control->result = result;
    control->is_running = false;
    pthread_cond_broadcast(&control->finished);
    pthread_mutex_unlock(&control->lock);
    return NULL;
}

static int start_optimize(struct control *control, uint64_t handle, struct bytes input)
{
    uint32_t flags;
    if (input.size != sizeof flags)
        return -EINVAL;
    memcpy(&flags, input.data, sizeof flags);
    if (flags & ~(uint32_t)SCDC_OPTIMIZE_INDEX)
        return -EINVAL;
    pthread_mutex_lock(&control->lock);
    /* One that was cancelled is about to end. */
    while (control->is_running && !control->handle)
        pthread_cond_wait(&control->finished, &control->lock);
    int result = control->is_running ? -EBUSY : 0;
    if (!result) {
        if (control->has_thread)
            pthread_join(control->thread, NULL);
        control->job = (struct optimize_job){.index = flags & SCDC_OPTIMIZE_INDEX};
        result = -pthread_create(&control->thread, NULL, optimize, control);
        control->has_thread = control->is_running = !result;
        control->handle = result ? 0 : handle;
    }
    pthread_mutex_unlock(&control->lock);
    return result;
}

static int await_progress(struct control *control, uint64_t handle,
                          struct scdc_optimize_progress *progress)
{
    enum {
        WAIT_MS = 200
    };
    struct timespec deadline = monotonic_after(WAIT_MS);
    pthread_mutex_lock(&control->lock);
    if (control->handle == handle && control->is_running)
        pthread_cond_timedwait(&control->finished, &control->lock, &deadline);
    int result = control->handle == handle ? 0 : -ESRCH;
    *progress = (struct scdc_optimize_progress){
        .done = control->job.done,
        .total = control->job.total,
        .phase = (uint32_t)control->job.phase,
        .is_finished = !control->is_running,
        .result = control->result,
    };
    pthread_mutex_unlock(&control->lock);
    return result;
}

static void change_snapshots(struct store *store, fuse_req_t request, bool creates,
                             struct bytes input)
{
    struct scdc_snapshot_name name;
    int result = input.size == sizeof name && memchr(input.data, 0, input.size) ? 0 : -EINVAL;
    if (!control_is_owner(request) && fuse_req_ctx(request)->uid != store_owner(store))
        result = -EPERM;
    if (!result) {
        memcpy(&name, input.data, sizeof name);
        result =
            creates ? store_snapshot(store, name.text) : store_delete_snapshot(store, name.text);
    }
    if (result)
        reply_result(request, result);
    else
        fuse_reply_ioctl(request, 0, &name, creates ? sizeof name : 0);
}

bool control_ioctl(struct control *control, fuse_req_t request, uint64_t handle, unsigned command,
                   struct bytes input)
{
    struct scdc_optimize_progress progress = {0};
    int result;
    if (command == SCDC_CONTROL_SNAPSHOT || command == SCDC_CONTROL_DELETE_SNAPSHOT) {
        change_snapshots(control->store, request, command == SCDC_CONTROL_SNAPSHOT, input);
        return true;
    }
    if (command == SCDC_CONTROL_SYNC)
        result = store_sync(control->store);
    else if (command == SCDC_CONTROL_OPTIMIZE)
        result = control_is_owner(request) ? start_optimize(control, handle, input) : -EPERM;
    else if (command == SCDC_CONTROL_PROGRESS)
        result = await_progress(control, handle, &progress);
    else
        return false;
    if (result)
        reply_result(request, result);
    else
        fuse_reply_ioctl(request, 0, &progress,
                         command == SCDC_CONTROL_PROGRESS ? sizeof progress : 0);
    return true;
}

void control_release(struct control *control, uint64_t handle)
{
    pthread_mutex_lock(&control->lock);
    if (control->handle == handle) {
        control->handle = 0;
        control->job.stop = true;
    }
    pthread_mutex_unlock(&control->lock);
}
