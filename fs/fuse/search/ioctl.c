#include "fs/fuse/search/ioctl.h"

#include "codec/cursor.h"
#include "fs/fuse/search/session.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <utlist.h>

#define TICKET_PREFIX "user.scdc.ticket:"

enum {
    SESSIONS_MAX = 1024,
    SESSIONS_PER_USER = 256,
    REQUEST_BYTES_MAX = 8 * SCDC_REQUEST_MAX, /* of all sessions together */
    REQUEST_BYTES_PER_USER = 4 * SCDC_REQUEST_MAX,

    HEARTBEAT_MS = 100, /* no call waits longer, so a caller can notice that its reader has left */
    /* How long a search may go unread: while others wait for its place, and otherwise. It keeps
     * deleted files' space in use, but a pager may well be left open for a while. */
    IDLE_IN_THE_WAY_MS = 5000,
    IDLE_MS = 60 * 60 * 1000,
};

/* What to do once the lock is released. */
struct deferred_work {
    fuse_req_t orphan; /* a call that waited on a session that is gone */
    struct session *dead;
};

static struct session *find_session(const struct ioctl_handler *handler, uint64_t handle)
{
    struct session *session = handler->sessions;
    while (session && session->handle != handle)
        session = session->next;
    return session;
}

static struct deferred_work remove_session(struct ioctl_handler *handler, struct session *session)
{
    if (!session)
        return (struct deferred_work){0};
    struct deferred_work deferred = {.orphan = session->waiting};
    DL_DELETE(handler->sessions, session);
    handler->session_count--;
    session->waiting = NULL;
    if (session_abandon(session))
        deferred.dead = session;
    return deferred;
}

static void clear_up(struct deferred_work deferred)
{
    if (deferred.orphan)
        fuse_reply_err(deferred.orphan, ECANCELED);
    if (deferred.dead)
        session_destroy(deferred.dead);
}

static int parse_batch(struct bytes input, uint32_t *flags, struct bytes *data)
{
    struct cursor cursor = cursor_over(input);
    struct {
        uint32_t version, flags, size, kind, error, reserved;
    } header;
    cursor_copy(&cursor, &header, sizeof header);
    if (!cursor.failed && header.version != SCDC_IOCTL_VERSION)
        return -EPROTONOSUPPORT;
    *flags = header.flags;
    *data = cursor_bytes(&cursor, header.size);
    if (cursor.failed || header.flags & ~(SCDC_BATCH_PARTIAL | SCDC_BATCH_CONTINUED) ||
        header.kind || header.error || header.reserved)
        return -EINVAL;
    return 0;
}

/* An open file may be passed on, or outlive its opener's privileges. */
static bool belongs_to(const struct session *session, fuse_req_t request)
{
    const struct fuse_ctx *context = fuse_req_ctx(request);
    return session->task.caller.uid == context->uid && session->task.caller.gid == context->gid;
}

/* Whether the user's sessions, this one among them, are within the limits. */
static bool has_room(const struct ioctl_handler *handler, uid_t uid)
{
    size_t all = 0, own = 0, own_bytes = 0, bytes = 0;
    for (const struct session *session = handler->sessions; session; session = session->next) {
        size_t size = session->finished ? 0 : session->request_size;
        bytes += size;
        all += !session_is_spent(session);
        own += !session_is_spent(session) && session->task.caller.uid == uid;
        own_bytes += session->task.caller.uid == uid ? size : 0;
    }
    return all <= SESSIONS_MAX && own <= SESSIONS_PER_USER && bytes <= REQUEST_BYTES_MAX &&
           own_bytes <= REQUEST_BYTES_PER_USER;
}

/* Adds to the request and, once it is whole, starts the search and leaves the call waiting. */
static int take_request(struct ioctl_handler *handler, struct session *session, fuse_req_t request,
                        uint32_t flags, struct bytes data)
{
    session->request_size += data.size;
    session->last_call_ms = monotonic_ms();
    if (session->request_size > SCDC_REQUEST_MAX)
        return -E2BIG;
    if (!has_room(handler, session->task.caller.uid))
        return -EAGAIN;
    buffer_put(&session->request, data.data, data.size);
    int result = buffer_status(&session->request);
    if (result || (flags & SCDC_BATCH_PARTIAL))
        return result;
    result = session_start(session);
    if (!result)
        session->waiting = request;
    return result;
}

void ioctl_handler_start(struct ioctl_handler *handler, fuse_req_t request, uint64_t ino,
                         uint64_t handle, struct bytes input)
{
    uint32_t flags;
    struct bytes data;
    struct session *fresh = NULL;
    int result = parse_batch(input, &flags, &data);
    if (!result && !(flags & SCDC_BATCH_CONTINUED) &&
        !(fresh = session_create(handler->scheduler, request, ino, handle)))
        result = -ENOMEM;
    if (result) {
        fuse_reply_err(request, -result);
        return;
    }

    struct deferred_work replaced = {0}, failed = {0};
    pthread_mutex_lock(&handler->scheduler->lock);
    struct session *session = find_session(handler, handle);
    if (fresh) {
        replaced = remove_session(handler, session);
        DL_APPEND(handler->sessions, fresh);
        handler->session_count++;
        session = fresh;
    }
    if (!session || session->started)
        result = -EINVAL;
    else if (!belongs_to(session, request))
        result = -EACCES;
    else if ((result = take_request(handler, session, request, flags, data)))
        failed = remove_session(handler, session);
    pthread_mutex_unlock(&handler->scheduler->lock);

    clear_up(replaced);
    clear_up(failed);
    if (result)
        fuse_reply_err(request, -result);
    else if (flags & SCDC_BATCH_PARTIAL)
        reply_send((struct reply){.request = request});
}

/* Why the caller cannot read on in a session, which may be NULL; or 0. */
static int refusal_of(const struct session *session, fuse_req_t request)
{
    if (!session || !session->started || session_is_spent(session))
        return ENODATA;
    if (!belongs_to(session, request))
        return EACCES;
    return session->waiting ? EBUSY : 0;
}

/* Releases the scheduler's lock. */
static void call_for_more(struct ioctl_handler *handler, struct session *session,
                          fuse_req_t request, size_t bundle_size)
{
    struct reply reply = {0};
    int refusal = refusal_of(session, request);
    if (!refusal) {
        session->waiting = request;
        session->bundle_size = bundle_size;
        session->last_call_ms = monotonic_ms();
        reply = session_reply(session, false);
    }
    pthread_mutex_unlock(&handler->scheduler->lock);
    if (refusal)
        fuse_reply_err(request, refusal);
    reply_send(reply);
}

void ioctl_handler_next(struct ioctl_handler *handler, fuse_req_t request, uint64_t handle)
{
    pthread_mutex_lock(&handler->scheduler->lock);
    call_for_more(handler, find_session(handler, handle), request, 0);
}

/* Whoever has the name needs no open file, so it must not be guessed. */
static bool make_ticket(struct scdc_ticket *ticket)
{
    uint64_t secret[2];
    if (getrandom(secret, sizeof secret, GRND_NONBLOCK) != sizeof secret)
        return false;
    snprintf(ticket->name, sizeof ticket->name, TICKET_PREFIX "%016" PRIx64 "%016" PRIx64,
             secret[0], secret[1]);
    return true;
}

void ioctl_handler_ticket(struct ioctl_handler *handler, fuse_req_t request, uint64_t handle)
{
    struct scdc_ticket ticket = {0};
    int refusal = make_ticket(&ticket) ? 0 : EAGAIN;
    pthread_mutex_lock(&handler->scheduler->lock);
    struct session *session = find_session(handler, handle);
    if (!refusal && !(refusal = refusal_of(session, request)))
        session->ticket = ticket;
    pthread_mutex_unlock(&handler->scheduler->lock);
    if (refusal)
        fuse_reply_err(request, refusal);
    else
        fuse_reply_ioctl(request, 0, &ticket, sizeof ticket);
}

bool ioctl_handler_is_ticket(const char *name)
{
    return strncmp(name, TICKET_PREFIX, strlen(TICKET_PREFIX)) == 0;
}

void ioctl_handler_redeem(struct ioctl_handler *handler, fuse_req_t request, const char *name,
                          size_t size)
{
    size_t room = size / sizeof(struct scdc_batch);
    if (room == 0) {
        fuse_reply_err(request, ERANGE);
        return;
    }
    pthread_mutex_lock(&handler->scheduler->lock);
    struct session *session = handler->sessions;
    while (session && strcmp(session->ticket.name, name) != 0)
        session = session->next;
    call_for_more(handler, session, request, room < SCDC_BUNDLE_MAX ? room : SCDC_BUNDLE_MAX);
}

void ioctl_handler_release(struct ioctl_handler *handler, uint64_t handle)
{
    if (!atomic_load(&handler->session_count))
        return;
    pthread_mutex_lock(&handler->scheduler->lock);
    struct deferred_work deferred = remove_session(handler, find_session(handler, handle));
    pthread_mutex_unlock(&handler->scheduler->lock);
    clear_up(deferred);
}

static void close_handler(struct ioctl_handler *handler)
{
    for (bool more = true; more;) {
        pthread_mutex_lock(&handler->scheduler->lock);
        struct deferred_work deferred = remove_session(handler, handler->sessions);
        more = handler->sessions != NULL;
        pthread_mutex_unlock(&handler->scheduler->lock);
        clear_up(deferred);
    }
}

static bool has_waited(const struct session *session, uint64_t now_ms, uint64_t ms)
{
    return now_ms >= session->last_call_ms + ms;
}

/* An interrupt only ends the call: the signal may be one that stops the caller for a while. If it
 * kills the caller, the file is closed, and that ends the search. */
bool ioctl_handler_tick(struct ioctl_handler *handler, uint64_t now_ms, bool closing)
{
    if (closing) {
        close_handler(handler);
        return false;
    }
    struct session *idlest = NULL;
    bool busy = false;
    pthread_mutex_lock(&handler->scheduler->lock);
    for (struct session *session = handler->sessions, *next; session; session = next) {
        next = session->next;
        busy |= session->started && !session->finished;
        if (session_is_spent(session)) {
            clear_up(remove_session(handler, session));
        } else if (session->waiting) {
            if (session->queue || has_waited(session, now_ms, HEARTBEAT_MS) ||
                fuse_req_interrupted(session->waiting))
                reply_send(session_reply(session, true));
        } else if (session->queue && !session->finished && !session->abort_cause &&
                   (!idlest || session->last_call_ms < idlest->last_call_ms)) {
            idlest = session;
        }
    }
    if (idlest &&
        has_waited(idlest, now_ms, handler->scheduler->queue ? IDLE_IN_THE_WAY_MS : IDLE_MS))
        session_abort(idlest, -ETIMEDOUT);
    pthread_mutex_unlock(&handler->scheduler->lock);
    return busy;
}
