#include "fs/fuse/busy_poll.h"

enum {
    /* Another caller adds this much crowding, and each repeat of the same takes one off. */
    CHANGE_OF_CALLER = 4,
    CROWDED = 2 * CHANGE_OF_CALLER,
    CROWDING_MAX = 8 * CHANGE_OF_CALLER,
    MISSES_FORGIVEN = 1,
    /* A wait that ends so late was spent queueing for the core. */
    DISPLACED_US = 5 * BUSY_POLL_US,
    /* A wait that did not pay is followed by a pause this many times as long. */
    PAUSE_FACTOR = 16,
    PAUSE_MAX_US = 1000000,
    NEIGHBOUR_US = 10000,
};

static bool comes_from_kernel(uint32_t opcode)
{
    return opcode == FUSE_FORGET || opcode == FUSE_BATCH_FORGET || opcode == FUSE_INTERRUPT ||
           opcode == FUSE_RELEASE || opcode == FUSE_RELEASEDIR;
}

/* Callers outside the daemon's namespace all have the number 0, and may be many. */
bool busy_poll_note_request(struct busy_poll *busy_poll, const struct fuse_in_header *request)
{
    unsigned crowding = busy_poll->crowding;
    if (comes_from_kernel(request->opcode))
        return crowding < CROWDED;
    if (atomic_exchange(&busy_poll->caller, request->pid) != request->pid || !request->pid)
        crowding += crowding < CROWDING_MAX ? CHANGE_OF_CALLER : 0;
    else if (crowding)
        crowding--;
    busy_poll->crowding = crowding;
    return crowding < CROWDED;
}

void busy_poll_note_wait(struct busy_poll *busy_poll, uint64_t start_us, uint64_t end_us,
                         bool received)
{
    uint64_t pause_us = (end_us - start_us) * PAUSE_FACTOR;
    busy_poll->misses = received ? 0 : busy_poll->misses + 1;
    if (end_us - start_us >= DISPLACED_US) {
        /* Soon after the last pause, it is the same busy neighbour again. */
        if (start_us < busy_poll->paused_until_us + NEIGHBOUR_US)
            pause_us += 2 * busy_poll->pause_us;
    } else if (busy_poll->misses <= MISSES_FORGIVEN) {
        return;
    }
    busy_poll->pause_us = pause_us < PAUSE_MAX_US ? pause_us : PAUSE_MAX_US;
    busy_poll->paused_until_us = end_us + busy_poll->pause_us;
}
