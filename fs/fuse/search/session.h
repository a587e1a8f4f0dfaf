/* One search through the ioctl: a bounded queue of batches, from its thread to its caller.
 *
 * The search waits while the queue is full, and a call waits while no batch is ready. The open file
 * and the thread each hold a reference. Unless noted, call these with the scheduler's lock held.
 * Only the timer thread sends replies under it.
 */
#ifndef FS_FUSE_SEARCH_SESSION_H
#define FS_FUSE_SEARCH_SESSION_H

#include "fs/fuse/public/scdc_ioctl.h"
#include "fs/fuse/search/scheduler.h"

struct queued_batch {
    struct queued_batch *next;
    struct scdc_batch batch;
};

/* A call, and the batches to answer it with; an empty one if there are none. */
struct reply {
    fuse_req_t request; /* NULL if there is nothing to send */
    bool is_bundle;     /* the call is a getxattr */
    size_t count;
    struct queued_batch *queued[SCDC_BUNDLE_MAX];
};

struct session {
    struct task task;
    uint64_t handle;
    struct buffer request;
    size_t request_size; /* stays after `request` is parsed and freed */

    /* The scheduler's lock guards the rest. */
    struct session *prev, *next;
    unsigned holders;
    bool started, finished;
    int abort_cause; /* why the handler ended it, or 0 */
    struct queued_batch *queue, *newest;
    size_t queued;
    pthread_cond_t drained;
    fuse_req_t waiting;
    size_t bundle_size;        /* the batches that it has room for; 0 if it is an ioctl */
    struct scdc_ticket ticket; /* empty until one is asked for */
    uint64_t last_call_ms;
};

/* Needs no lock. The handle holds the new session. NULL if memory is short. */
struct session *session_create(struct scheduler *scheduler, fuse_req_t request, uint64_t ino,
                               uint64_t handle);
/* Runs the request that the session holds. */
int session_start(struct session *session);
/* Ends the search. Its caller will find `cause` at the end of the answer. */
void session_abort(struct session *session, int cause);
/* Lets go of the handle's hold. Returns true if the caller must then destroy the session. */
bool session_abandon(struct session *session);
/* Needs no lock. */
void session_destroy(struct session *session);

/* The reply for the call that waits, if a batch is ready. With `forced`, there always is one. */
struct reply session_reply(struct session *session, bool forced);
/* Whether the caller has had the whole answer. */
bool session_is_spent(const struct session *session);
/* Needs no lock. */
void reply_send(struct reply reply);

#endif
