#include "fs/search/walk/reorder_buffer.h"

#include "codec/cursor.h"
#include "codec/libc.h"

#include <pthread.h>
#include <stdlib.h>

enum {
    WINDOW = 512,                  /* units that may be ahead of the head */
    SEND_SIZE = 32 * 1024,         /* the head sends this much at a time */
    UNIT_HELD_MAX = 1024 * 1024,   /* any other unit waits when it holds this much */
    HELD_PER_THREAD = 1024 * 1024, /* new units wait while ended ones hold this much */
};

struct reorder_buffer {
    struct search *search;
    size_t held_max;
    atomic_bool has_sent;

    pthread_mutex_t lock; /* for all below; the atomic ones may be read without it */
    pthread_cond_t moved;
    _Atomic uint64_t head;
    atomic_size_t held;
    int failure;
    bool ended[WINDOW];
    struct output_chunk *waiting[WINDOW]; /* NULL for a unit that had nothing to say */
};

void output_chunk_add_message(struct output_chunk *chunk, enum search_stream stream,
                              struct bytes text)
{
    buffer_put_varint(&chunk->messages, chunk->output.size);
    buffer_put_u8(&chunk->messages, (uint8_t)stream);
    buffer_put_sized(&chunk->messages, text);
}

void output_chunk_free(struct output_chunk *chunk)
{
    buffer_free(&chunk->output);
    buffer_free(&chunk->messages);
}

static size_t output_chunk_size(const struct output_chunk *chunk)
{
    return chunk ? chunk->output.size + chunk->messages.size : 0;
}

static bool output_chunk_failed(const struct output_chunk *chunk)
{
    return chunk->output.failed || chunk->messages.failed;
}

static void output_chunk_clear(struct output_chunk *chunk)
{
    buffer_clear(&chunk->output);
    buffer_clear(&chunk->messages);
}

static void output_chunk_destroy(struct output_chunk *chunk)
{
    if (chunk)
        output_chunk_free(chunk);
    free(chunk);
}

/* A copy of just the right size, so that the thread keeps its grown buffers. NULL on failure. */
static struct output_chunk *output_chunk_copy(const struct output_chunk *chunk)
{
    struct output_chunk *copy = calloc(1, sizeof *copy);
    if (!copy)
        return NULL;
    buffer_put(&copy->output, chunk->output.data, chunk->output.size);
    buffer_put(&copy->messages, chunk->messages.data, chunk->messages.size);
    if (!output_chunk_failed(copy))
        return copy;
    output_chunk_destroy(copy);
    return NULL;
}

int reorder_buffer_create(struct search *search, unsigned threads, struct reorder_buffer **created)
{
    struct reorder_buffer *reorder = calloc(1, sizeof *reorder);
    if (!reorder)
        return -ENOMEM;
    reorder->search = search;
    reorder->held_max = (size_t)(threads + 2) * HELD_PER_THREAD;
    reorder->lock = (pthread_mutex_t)PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
    reorder->moved = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    *created = reorder;
    return 0;
}

int reorder_buffer_destroy(struct reorder_buffer *reorder)
{
    int failure = reorder->failure;
    for (size_t i = 0; i < WINDOW; i++)
        output_chunk_destroy(reorder->waiting[i]);
    pthread_mutex_destroy(&reorder->lock);
    pthread_cond_destroy(&reorder->moved);
    free(reorder);
    return failure;
}

void reorder_buffer_fail(struct reorder_buffer *reorder, int cause)
{
    pthread_mutex_lock(&reorder->lock);
    if (!reorder->failure)
        reorder->failure = cause;
    atomic_store(&reorder->search->stop, true);
    pthread_cond_broadcast(&reorder->moved);
    pthread_mutex_unlock(&reorder->lock);
}

/* Passes a stop from outside on to those who wait. */
static int check(struct reorder_buffer *reorder, int result)
{
    if (!result && !atomic_load_explicit(&reorder->search->stop, memory_order_relaxed))
        return 0;
    reorder_buffer_fail(reorder, result ? result : -ECANCELED);
    return -ECANCELED;
}

static int send_output(const struct search_sink *sink, const struct buffer *output, size_t from,
                       size_t to)
{
    if (from == to)
        return 0;
    return sink->write(sink->context, SEARCH_OUTPUT,
                       (struct bytes){output->data + from, to - from});
}

/* Only for the thread that has the head. */
static int send_chunk(struct reorder_buffer *reorder, struct output_chunk *chunk)
{
    const struct search_sink *sink = &reorder->search->sink;
    struct cursor messages = cursor_over(buffer_bytes(&chunk->messages));
    size_t sent = 0;
    int result = output_chunk_failed(chunk) ? -ENOMEM : 0;
    while (!result && messages.left) {
        size_t place = (size_t)cursor_varint(&messages);
        enum search_stream stream = (enum search_stream)cursor_u8(&messages);
        struct bytes text = cursor_sized(&messages);
        result = send_output(sink, &chunk->output, sent, place);
        sent = place;
        if (!result)
            result = sink->write(sink->context, stream, text);
    }
    if (!result)
        result = send_output(sink, &chunk->output, sent, chunk->output.size);
    output_chunk_clear(chunk);
    atomic_store_explicit(&reorder->has_sent, true, memory_order_relaxed);
    return check(reorder, result);
}

static bool is_head(struct reorder_buffer *reorder, uint64_t unit)
{
    return unit == atomic_load(&reorder->head);
}

static bool has_room(struct reorder_buffer *reorder, uint64_t unit)
{
    uint64_t ahead = unit - atomic_load(&reorder->head);
    return !ahead || (ahead < WINDOW && atomic_load(&reorder->held) < reorder->held_max);
}

static int await(struct reorder_buffer *reorder, uint64_t unit,
                 bool (*ready)(struct reorder_buffer *, uint64_t))
{
    if (!ready(reorder, unit)) {
        pthread_mutex_lock(&reorder->lock);
        while (!reorder->failure && !ready(reorder, unit))
            pthread_cond_wait(&reorder->moved, &reorder->lock);
        pthread_mutex_unlock(&reorder->lock);
    }
    return check(reorder, 0);
}

int reorder_buffer_begin(struct reorder_buffer *reorder, uint64_t unit)
{
    return await(reorder, unit, has_room);
}

int reorder_buffer_offer(struct reorder_buffer *reorder, uint64_t unit, struct output_chunk *chunk,
                         bool urgent)
{
    size_t size = output_chunk_size(chunk);
    if (output_chunk_failed(chunk))
        return check(reorder, -ENOMEM);
    /* The very first line goes at once: it may be all that the reader wants. */
    bool due = size >= SEND_SIZE ||
               (size && !atomic_load_explicit(&reorder->has_sent, memory_order_relaxed));
    if (!(urgent && size) && (!due || (size < UNIT_HELD_MAX && !is_head(reorder, unit))))
        return check(reorder, 0);
    int result = await(reorder, unit, is_head);
    return result ? result : send_chunk(reorder, chunk);
}

/* Moves the head past all units that have ended, sending what they left. Holds the lock. While it
 * sends, the head is a unit that has ended, so no other thread takes itself for the head. */
static int advance(struct reorder_buffer *reorder)
{
    int result = 0;
    for (size_t slot; !result && reorder->ended[slot = atomic_load(&reorder->head) % WINDOW];) {
        struct output_chunk *chunk = reorder->waiting[slot];
        if (chunk) {
            size_t size = output_chunk_size(chunk);
            reorder->waiting[slot] = NULL;
            pthread_mutex_unlock(&reorder->lock);
            result = send_chunk(reorder, chunk);
            output_chunk_destroy(chunk);
            pthread_mutex_lock(&reorder->lock);
            atomic_fetch_sub(&reorder->held, size);
        }
        reorder->ended[slot] = false;
        atomic_fetch_add(&reorder->head, 1);
    }
    pthread_cond_broadcast(&reorder->moved);
    return result;
}

int reorder_buffer_end(struct reorder_buffer *reorder, uint64_t unit, struct output_chunk *chunk)
{
    struct output_chunk *copy = NULL;
    int result = check(reorder, output_chunk_failed(chunk) ? -ENOMEM : 0);
    if (!result && output_chunk_size(chunk)) {
        if (is_head(reorder, unit))
            result = send_chunk(reorder, chunk);
        else if (!(copy = output_chunk_copy(chunk)))
            result = check(reorder, -ENOMEM);
    }
    output_chunk_clear(chunk);
    if (result)
        return result;

    pthread_mutex_lock(&reorder->lock);
    reorder->ended[unit % WINDOW] = true;
    reorder->waiting[unit % WINDOW] = copy;
    if (copy)
        atomic_fetch_add(&reorder->held, output_chunk_size(copy));
    if (is_head(reorder, unit))
        result = advance(reorder);
    pthread_mutex_unlock(&reorder->lock);
    return result;
}
