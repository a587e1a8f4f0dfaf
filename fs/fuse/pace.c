#include "fs/fuse/pace.h"

enum {
    /* Another caller adds this much crowding, and each further request of the same takes one off.
     */
    CHANGE_OF_CALLER = 4,
    CROWDED = 2 * CHANGE_OF_CALLER,
    CROWDING_MAX = 8 * CHANGE_OF_CALLER,
    MISSES_FORGIVEN = 1,
    /* A wait that ends so late was spent queueing for the core. */
    DISPLACED_US = 5 * PACE_LINGER_US,
    /* A wait that did not pay is followed by a pause this many times as long. */
    PAUSE_FACTOR = 16,
    PAUSE_MAX_US = 100000,
};

bool pace_note_caller(struct pace *pace, uint32_t caller)
{
    unsigned crowding = pace->crowding;
    if (caller && atomic_exchange(&pace->caller, caller) != caller)
        crowding += crowding < CROWDING_MAX ? CHANGE_OF_CALLER : 0;
    else if (caller && crowding)
        crowding--;
    pace->crowding = crowding;
    return crowding < CROWDED;
}

void pace_note_wait(struct pace *pace, uint64_t start_us, uint64_t end_us, bool received)
{
    pace->misses = received ? 0 : pace->misses + 1;
    if (pace->misses <= MISSES_FORGIVEN && end_us - start_us < DISPLACED_US)
        return;
    uint64_t pause_us = (end_us - start_us) * PAUSE_FACTOR;
    pace->paused_until_us = end_us + (pause_us < PAUSE_MAX_US ? pause_us : PAUSE_MAX_US);
}
