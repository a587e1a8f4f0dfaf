/* The policy for busy polling: whether a worker that has replied should spin on the device for the
 * next request instead of sleeping. That pays while one caller sends request upon request, and the
 * worker has a core to itself. Start it zeroed. */
#ifndef FS_FUSE_BUSY_POLL_H
#define FS_FUSE_BUSY_POLL_H

#include <linux/fuse.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    BUSY_POLL_US = 200
};

struct busy_poll {
    /* Any worker changes these; an update that is lost only blurs the judgement. */
    _Atomic uint32_t caller;
    atomic_uint crowding;
    /* Only the poller: */
    unsigned misses; /* in a row */
    uint64_t pause_us, paused_until_us;
};

/* Notes who sent it. False while callers take turns. */
bool busy_poll_note_request(struct busy_poll *busy_poll, const struct fuse_in_header *request);
/* Notes one wait for a request, and whether any came. */
void busy_poll_note_wait(struct busy_poll *busy_poll, uint64_t start_us, uint64_t end_us,
                         bool received);

static inline bool busy_poll_is_paused(const struct busy_poll *busy_poll, uint64_t now_us)
{
    return now_us < busy_poll->paused_until_us;
}

#endif
