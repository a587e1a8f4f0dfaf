#include "fs/search/walk/reorder_buffer.h"

#include "codec/cursor.h"

#include <pthread.h>
#include <stdlib.h>

enum {
    WINDOW = 512,                  /* units that may be ahead of the head */
    SEND_SIZE = 32 * 1024,         /* the head sends this much at a time */
    UNIT_HELD_MAX = 1024 * 1024,   /* any other unit waits when it holds this much */
    HELD_PER_THREAD = 1024 * 1024, /* new units wait while ended ones hold this much */
};

struct relay {
    struct search *search;
    size_t held_max;
    atomic_bool has_sent;

    pthread_mutex_t lock; /* for all below; the atomic ones may be read without it */
    pthread_cond_t moved;
    _Atomic uint64_t head;
    atomic_size_t held;
    int failure;
    bool ended[WINDOW];
    struct parcel *waiting[WINDOW]; /* NULL for a unit that had nothing to say */
};

void parcel_add_message(struct parcel *parcel, enum search_stream stream, struct bytes text)
{
    buffer_put_varint(&parcel->messages, parcel->output.size);
    buffer_put_u8(&parcel->messages, (uint8_t)stream);
    buffer_put_sized(&parcel->messages, text);
}

void parcel_free(struct parcel *parcel)
{
    buffer_free(&parcel->output);
    buffer_free(&parcel->messages);
}

static size_t parcel_size(const struct parcel *parcel)
{
    return parcel ? parcel->output.size + parcel->messages.size : 0;
}

static bool parcel_failed(const struct parcel *parcel)
{
    return parcel->output.failed || parcel->messages.failed;
}

static void parcel_clear(struct parcel *parcel)
{
    buffer_clear(&parcel->output);
    buffer_clear(&parcel->messages);
}

static void parcel_destroy(struct parcel *parcel)
{
    if (parcel)
        parcel_free(parcel);
    free(parcel);
}

/* A copy of just the right size, so that the thread keeps its grown buffers. NULL on failure. */
static struct parcel *parcel_copy(const struct parcel *parcel)
{
    struct parcel *copy = calloc(1, sizeof *copy);
    if (!copy)
        return NULL;
    buffer_put(&copy->output, parcel->output.data, parcel->output.size);
    buffer_put(&copy->messages, parcel->messages.data, parcel->messages.size);
    if (!parcel_failed(copy))
        return copy;
    parcel_destroy(copy);
    return NULL;
}

int relay_create(struct search *search, unsigned threads, struct relay **created)
{
    struct relay *relay = calloc(1, sizeof *relay);
    if (!relay)
        return -ENOMEM;
    relay->search = search;
    relay->held_max = (size_t)(threads + 2) * HELD_PER_THREAD;
    relay->lock = (pthread_mutex_t)PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
    relay->moved = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    *created = relay;
    return 0;
}

int relay_destroy(struct relay *relay)
{
    int failure = relay->failure;
    for (size_t i = 0; i < WINDOW; i++)
        parcel_destroy(relay->waiting[i]);
    pthread_mutex_destroy(&relay->lock);
    pthread_cond_destroy(&relay->moved);
    free(relay);
    return failure;
}

void relay_fail(struct relay *relay, int cause)
{
    pthread_mutex_lock(&relay->lock);
    if (!relay->failure)
        relay->failure = cause;
    atomic_store(&relay->search->stop, true);
    pthread_cond_broadcast(&relay->moved);
    pthread_mutex_unlock(&relay->lock);
}

/* Passes a stop from outside on to those who wait. */
static int check(struct relay *relay, int result)
{
    if (!result && !atomic_load_explicit(&relay->search->stop, memory_order_relaxed))
        return 0;
    relay_fail(relay, result ? result : -ECANCELED);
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
static int send_parcel(struct relay *relay, struct parcel *parcel)
{
    const struct search_sink *sink = &relay->search->sink;
    struct cursor messages = cursor_over(buffer_bytes(&parcel->messages));
    size_t sent = 0;
    int result = parcel_failed(parcel) ? -ENOMEM : 0;
    while (!result && messages.left) {
        size_t place = (size_t)cursor_varint(&messages);
        enum search_stream stream = (enum search_stream)cursor_u8(&messages);
        struct bytes text = cursor_sized(&messages);
        result = send_output(sink, &parcel->output, sent, place);
        sent = place;
        if (!result)
            result = sink->write(sink->context, stream, text);
    }
    if (!result)
        result = send_output(sink, &parcel->output, sent, parcel->output.size);
    parcel_clear(parcel);
    atomic_store_explicit(&relay->has_sent, true, memory_order_relaxed);
    return check(relay, result);
}

static bool is_head(struct relay *relay, uint64_t unit)
{
    return unit == atomic_load(&relay->head);
}

static bool has_room(struct relay *relay, uint64_t unit)
{
    uint64_t ahead = unit - atomic_load(&relay->head);
    return !ahead || (ahead < WINDOW && atomic_load(&relay->held) < relay->held_max);
}

static int await(struct relay *relay, uint64_t unit, bool (*ready)(struct relay *, uint64_t))
{
    if (!ready(relay, unit)) {
        pthread_mutex_lock(&relay->lock);
        while (!relay->failure && !ready(relay, unit))
            pthread_cond_wait(&relay->moved, &relay->lock);
        pthread_mutex_unlock(&relay->lock);
    }
    return check(relay, 0);
}

int relay_begin(struct relay *relay, uint64_t unit)
{
    return await(relay, unit, has_room);
}

int relay_offer(struct relay *relay, uint64_t unit, struct parcel *parcel)
{
    size_t size = parcel_size(parcel);
    if (parcel_failed(parcel))
        return check(relay, -ENOMEM);
    /* The very first line goes at once: it may be all that the reader wants. */
    bool due = size >= SEND_SIZE ||
               (size && !atomic_load_explicit(&relay->has_sent, memory_order_relaxed));
    if (!due || (size < UNIT_HELD_MAX && !is_head(relay, unit)))
        return check(relay, 0);
    int result = await(relay, unit, is_head);
    return result ? result : send_parcel(relay, parcel);
}

/* Moves the head past all units that have ended, sending what they left. Holds the lock. While it
 * sends, the head is a unit that has ended, so no other thread takes itself for the head. */
static int advance(struct relay *relay)
{
    int result = 0;
    for (size_t slot; !result && relay->ended[slot = atomic_load(&relay->head) % WINDOW];) {
        struct parcel *parcel = relay->waiting[slot];
        if (parcel) {
            size_t size = parcel_size(parcel);
            relay->waiting[slot] = NULL;
            pthread_mutex_unlock(&relay->lock);
            result = send_parcel(relay, parcel);
            parcel_destroy(parcel);
            pthread_mutex_lock(&relay->lock);
            atomic_fetch_sub(&relay->held, size);
        }
        relay->ended[slot] = false;
        atomic_fetch_add(&relay->head, 1);
    }
    pthread_cond_broadcast(&relay->moved);
    return result;
}

int relay_end(struct relay *relay, uint64_t unit, struct parcel *parcel)
{
    struct parcel *copy = NULL;
    int result = check(relay, parcel_failed(parcel) ? -ENOMEM : 0);
    if (!result && parcel_size(parcel)) {
        if (is_head(relay, unit))
            result = send_parcel(relay, parcel);
        else if (!(copy = parcel_copy(parcel)))
            result = check(relay, -ENOMEM);
    }
    parcel_clear(parcel);
    if (result)
        return result;

    pthread_mutex_lock(&relay->lock);
    relay->ended[unit % WINDOW] = true;
    relay->waiting[unit % WINDOW] = copy;
    if (copy)
        atomic_fetch_add(&relay->held, parcel_size(copy));
    if (is_head(relay, unit))
        result = advance(relay);
    pthread_mutex_unlock(&relay->lock);
    return result;
}
