#include "fs/fuse/search/session.h"

#include "fs/search/text/escape.h"

#include <stdlib.h>
#include <string.h>

enum {
    /* Batches in a queue. The caller may wait milliseconds for a core, and a long queue lets the
     * search go on meanwhile. Queues stay short once they hold QUEUED_IN_ALL between them. */
    QUEUE_SHORT = 16,
    QUEUE_LONG = 128,
    QUEUED_IN_ALL = 512,
    HEADER_SIZE = offsetof(struct scdc_batch, data),
};

_Static_assert(offsetof(struct scdc_batch, data) == 24 &&
                   sizeof(struct scdc_batch) == 24 + SCDC_BATCH_DATA_MAX,
               "the layout is public");
_Static_assert(_IOC_SIZE(SCDC_IOC_START) == sizeof(struct scdc_batch),
               "FUSE carries a whole batch");

static void run_session(struct task *task);

struct session *session_create(struct scheduler *scheduler, fuse_req_t request, uint64_t ino,
                               uint64_t handle)
{
    struct session *session = calloc(1, sizeof *session);
    if (!session)
        return NULL;
    task_init(&session->task, scheduler, request, ino);
    session->task.run = run_session;
    session->handle = handle;
    session->holders = 1;
    session->drained = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    return session;
}

void session_destroy(struct session *session)
{
    for (struct queued_batch *queued = session->queue, *next; queued; queued = next) {
        next = queued->next;
        free(queued);
    }
    session->task.scheduler->batches_queued -= session->queued;
    pthread_cond_destroy(&session->drained);
    buffer_free(&session->request);
    task_free(&session->task);
    free(session);
}

int session_start(struct session *session)
{
    int result = scheduler_submit(session->task.scheduler, &session->task);
    if (!result) {
        session->started = true;
        session->holders++;
    }
    return result;
}

void session_abort(struct session *session, int cause)
{
    if (!session->abort_cause)
        session->abort_cause = cause;
    atomic_store(&session->task.search.stop, true);
    pthread_cond_signal(&session->drained);
}

bool session_abandon(struct session *session)
{
    session_abort(session, -ECANCELED);
    if (session->started && scheduler_withdraw(session->task.scheduler, &session->task))
        session->holders--;
    return --session->holders == 0;
}

static size_t batches_wanted(const struct session *session)
{
    return session->bundle_size ? session->bundle_size : 1;
}

/* A reply that is not full waits for more, until the timer thread's next tick. */
static bool has_full_reply(const struct session *session)
{
    if (!session->queue || session->finished)
        return session->queue != NULL;
    size_t closed = session->queued - (session->newest->batch.size < SCDC_BATCH_DATA_MAX);
    return closed >= batches_wanted(session);
}

static struct queued_batch *take_batch(struct session *session)
{
    struct queued_batch *oldest = session->queue;
    session->queue = oldest->next;
    if (!session->queue)
        session->newest = NULL;
    session->task.scheduler->batches_queued--;
    /* Not at the first free place, which would wake the search for every batch. */
    if (--session->queued == QUEUE_LONG / 2 || session->queued == QUEUE_SHORT / 2)
        pthread_cond_signal(&session->drained);
    return oldest;
}

struct reply session_reply(struct session *session, bool forced)
{
    if (!session->waiting || (!forced && !has_full_reply(session)))
        return (struct reply){0};
    struct reply reply = {.request = session->waiting, .is_bundle = session->bundle_size > 0};
    session->waiting = NULL;
    session->last_call_ms = monotonic_ms();
    while (session->queue && reply.count < batches_wanted(session)) {
        struct queued_batch *queued = reply.queued[reply.count++] = take_batch(session);
        /* Only the last of a bundle may be short. */
        if (queued->batch.size < SCDC_BATCH_DATA_MAX)
            break;
    }
    return reply;
}

bool session_is_spent(const struct session *session)
{
    return session->finished && !session->queue;
}

void reply_send(struct reply reply)
{
    static const uint32_t empty[HEADER_SIZE / sizeof(uint32_t)] = {SCDC_IOCTL_VERSION};
    if (!reply.request)
        return;
    struct iovec parts[SCDC_BUNDLE_MAX] = {{(void *)empty, sizeof empty}};
    for (size_t i = 0; i < reply.count; i++)
        parts[i] =
            (struct iovec){&reply.queued[i]->batch, HEADER_SIZE + reply.queued[i]->batch.size};
    if (reply.is_bundle)
        fuse_reply_iov(reply.request, parts, reply.count ? (int)reply.count : 1);
    else
        fuse_reply_ioctl(reply.request, 0, parts[0].iov_base, parts[0].iov_len);
    for (size_t i = 0; i < reply.count; i++)
        free(reply.queued[i]);
}

static struct scdc_batch *add_batch(struct session *session, uint32_t kind)
{
    struct queued_batch *queued = malloc(sizeof *queued);
    if (!queued)
        return NULL;
    memset(&queued->batch, 0, HEADER_SIZE);
    queued->batch.version = SCDC_IOCTL_VERSION;
    queued->batch.kind = kind;
    queued->next = NULL;
    if (session->newest)
        session->newest->next = queued;
    else
        session->queue = queued;
    session->newest = queued;
    session->queued++;
    session->task.scheduler->batches_queued++;
    return &queued->batch;
}

static bool queue_is_full(const struct session *session)
{
    bool crowded = session->task.scheduler->batches_queued >= QUEUED_IN_ALL;
    return session->queued >= (crowded ? QUEUE_SHORT : QUEUE_LONG);
}

/* A batch of this kind with room in it. Waits for the caller if the queue is full. */
static int open_batch(struct session *session, uint32_t kind, struct scdc_batch **batch)
{
    struct queued_batch *last = session->newest;
    if (last && last->batch.kind == kind && last->batch.size < SCDC_BATCH_DATA_MAX) {
        *batch = &last->batch;
        return 0;
    }
    while (queue_is_full(session) && !session->abort_cause)
        pthread_cond_wait(&session->drained, &session->task.scheduler->lock);
    if (session->abort_cause)
        return -ECANCELED;
    *batch = add_batch(session, kind);
    return *batch ? 0 : -ENOMEM;
}

static uint32_t kind_of(enum search_stream stream)
{
    switch (stream) {
    case SEARCH_OUTPUT:
        return SCDC_KIND_OUTPUT;
    case SEARCH_DENIED:
    case SEARCH_FAILED:
        return SCDC_KIND_ERROR;
    case SEARCH_ADVICE:
        return SCDC_KIND_ADVICE;
    case SEARCH_HINT:
        return SCDC_KIND_HINT;
    case SEARCH_COMPRESSED:
        return SCDC_KIND_COMPRESSED;
    default:
        return SCDC_KIND_MESSAGE;
    }
}

static int write_to_queue(void *context, enum search_stream stream, struct bytes bytes)
{
    struct session *session = context;
    pthread_mutex_t *lock = &session->task.scheduler->lock;
    int result = 0;
    for (size_t done = 0; !result && done < bytes.size;) {
        struct scdc_batch *batch;
        pthread_mutex_lock(lock);
        result = open_batch(session, kind_of(stream), &batch);
        if (!result) {
            size_t size = SCDC_BATCH_DATA_MAX - batch->size;
            if (size > bytes.size - done)
                size = bytes.size - done;
            memcpy(batch->data + batch->size, bytes.data + done, size);
            batch->size += (uint32_t)size;
            done += size;
        }
        struct reply reply = session_reply(session, false);
        pthread_mutex_unlock(lock);
        reply_send(reply);
    }
    return result;
}

static void describe_failure(struct scdc_batch *batch, int result, const struct error *error)
{
    struct buffer line = {0};
    escape_message(&line, bytes_of_string(error->text));
    buffer_put_u8(&line, '\n');
    if (!line.failed) {
        memcpy(batch->data, line.data, line.size);
        batch->size = (uint32_t)line.size;
    }
    batch->flags = SCDC_BATCH_FAILED;
    batch->error = (uint32_t)(result == -EDAMAGED ? EIO : -result);
    buffer_free(&line);
}

/* Marks the last batch. If there is no memory for one, the answer ends in ENODATA. */
static void finish(struct session *session, int result, struct error *error)
{
    const struct search *search = &session->task.search;
    if (result == -ECANCELED && session->abort_cause == -ETIMEDOUT)
        result =
            error_set(error, -ETIMEDOUT, "the search was ended because nobody read its answer");
    struct scdc_batch *last = !result && session->newest
                                  ? &session->newest->batch
                                  : add_batch(session, result ? SCDC_KIND_ERROR : SCDC_KIND_OUTPUT);
    session->finished = true;
    if (!last)
        return;
    if (result)
        describe_failure(last, result, error);
    last->flags |= SCDC_BATCH_LAST | (search->matched ? SCDC_BATCH_MATCHED : 0) |
                   (search->troubled || result ? SCDC_BATCH_TROUBLED : 0);
}

static void run_session(struct task *task)
{
    struct session *session = (struct session *)task;
    struct scheduler *scheduler = task->scheduler;
    struct error error;
    int result = options_from_request(buffer_bytes(&session->request), &task->options, &error);
    buffer_free(&session->request);
    task->search.sink = (struct search_sink){write_to_queue, session, false};
    if (!result)
        result = search_run(&task->search, scheduler->store, task->ino, &error);
    options_free(&task->options);

    pthread_mutex_lock(&scheduler->lock);
    finish(session, result, &error);
    struct reply reply = session_reply(session, true);
    bool last_holder = --session->holders == 0;
    pthread_mutex_unlock(&scheduler->lock);
    reply_send(reply);
    if (last_holder)
        session_destroy(session);
}
