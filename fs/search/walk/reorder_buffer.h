/* Puts the output of numbered units of work, done in any order, back in order.
 *
 * The oldest unfinished unit is the head. Its thread writes straight to the sink; the others hold
 * their output, and wait once too much is held. So a sink that blocks soon stops all threads.
 */
#ifndef FS_SEARCH_WALK_REORDER_BUFFER_H
#define FS_SEARCH_WALK_REORDER_BUFFER_H

#include "fs/search/walk/state.h"

/* What one unit has to say. Zeroed, it is empty. */
struct parcel {
    struct buffer output;
    struct buffer messages; /* each with its stream, and its place in `output` */
};

void parcel_add_message(struct parcel *parcel, enum search_stream stream, struct bytes text);
void parcel_free(struct parcel *parcel);

struct relay;

int relay_create(struct search *search, unsigned threads, struct relay **created);
/* Returns the first failure, or 0. */
int relay_destroy(struct relay *relay);

/* These three return -ECANCELED once anything has failed. Units are numbered from 0. */

/* Waits until there is room for the unit's output. */
int relay_begin(struct relay *relay, uint64_t unit);
/* Sends what the parcel holds so far, if that is worthwhile or necessary. */
int relay_offer(struct relay *relay, uint64_t unit, struct parcel *parcel);
/* Takes the rest, and leaves the parcel empty. */
int relay_end(struct relay *relay, uint64_t unit, struct parcel *parcel);

/* Stops the search, and wakes all who wait. */
void relay_fail(struct relay *relay, int cause);

#endif
