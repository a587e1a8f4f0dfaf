/* Judges whether it pays for a worker to linger: to keep asking for the next request after a reply,
 * instead of going to sleep. It does while one caller sends request upon request, and the worker
 * has a core to itself. Start it zeroed.
 */
#ifndef FS_FUSE_BUSY_POLL_H
#define FS_FUSE_BUSY_POLL_H

#include <linux/fuse.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    PACE_LINGER_US = 200
};

struct pace {
    /* Any worker changes these; an update that is lost only blurs the judgement. */
    _Atomic uint32_t caller;
    atomic_uint crowding;
    /* Only the one who lingers: */
    unsigned misses; /* in a row */
    uint64_t pause_us, paused_until_us;
};

/* Notes who sent it. False while callers take turns. */
bool pace_note_request(struct pace *pace, const struct fuse_in_header *request);
/* Notes one wait for a request, and whether any came. */
void pace_note_wait(struct pace *pace, uint64_t start_us, uint64_t end_us, bool received);

static inline bool pace_is_paused(const struct pace *pace, uint64_t now_us)
{
    return now_us < pace->paused_until_us;
}

#endif
