/* A reorder buffer: units of work finish in any order, and their output leaves in numbered order.
 *
 * The oldest unfinished unit is the head. Its thread writes straight to the sink; the others hold
 * their output, and wait once too much is held. So a sink that blocks soon stops all threads. The
 * head never waits for room, which is why the threads cannot deadlock.
 */
#ifndef FS_SEARCH_WALK_REORDER_BUFFER_H
#define FS_SEARCH_WALK_REORDER_BUFFER_H

#include "fs/search/walk/state.h"

/* The output and messages of one unit. Zeroed, it is empty. */
struct output_chunk {
    struct buffer output;
    struct buffer messages; /* each with its stream, and its place in `output` */
};

void output_chunk_add_message(struct output_chunk *chunk, enum search_stream stream,
                              struct bytes text);
void output_chunk_free(struct output_chunk *chunk);

struct reorder_buffer;

int reorder_buffer_create(struct search *search, unsigned threads, struct reorder_buffer **created);
/* Returns the first failure, or 0. */
int reorder_buffer_destroy(struct reorder_buffer *reorder);

/* These three return -ECANCELED once anything has failed. Units are numbered from 0. */

/* Waits until there is room for the unit's output. */
int reorder_buffer_begin(struct reorder_buffer *reorder, uint64_t unit);
/* Sends what the chunk holds so far, if that is urgent, worthwhile or necessary. */
int reorder_buffer_offer(struct reorder_buffer *reorder, uint64_t unit, struct output_chunk *chunk,
                         bool urgent);
/* Takes the rest, and leaves the chunk empty. */
int reorder_buffer_end(struct reorder_buffer *reorder, uint64_t unit, struct output_chunk *chunk);

/* Stops the search, and wakes all who wait. */
void reorder_buffer_fail(struct reorder_buffer *reorder, int cause);

#endif
