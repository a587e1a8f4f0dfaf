/* The files and directories that wait to be searched.
 *
 * Neighbours of one kind are searched together, so that they share a compiled pattern, all cores
 * and one ranking. The answers come in the order in which they were added.
 */
#ifndef TOOLS_CLIENT_QUEUE_H
#define TOOLS_CLIENT_QUEUE_H

#include "tools/client/route.h"

enum queue_kind {
    QUEUE_STORED,   /* paths in a store, as the user gave them */
    QUEUE_FILTERED, /* the same, but the globs have been applied to them */
    QUEUE_STREAMS,  /* files that this process reads */
};

struct search_queue {
    struct search_options *options;
    struct route route;
    struct terminal terminal;
    struct stat output; /* a regular file that must not be searched, unless its mode is 0 */

    enum queue_kind kind;
    struct string_list names; /* "" is the current directory, whose files go by relative paths */
    int *files;               /* for each name, a descriptor to read in its place, or -1 */
    size_t file_capacity;
    size_t name_bytes, streams_max;
    uint64_t added; /* how many ever were */
};

void queue_init(struct search_queue *queue, struct search_options *options, struct route route);
/* Searches what is left, and returns the exit status. */
int queue_close(struct search_queue *queue);

/* May first search what is waiting. Takes over `file`, which is -1 except for a stream. */
void queue_add(struct search_queue *queue, enum queue_kind kind, const char *name, int file);
/* Takes back all since `added` had this value, unless some of it has been searched. */
bool queue_take_back(struct search_queue *queue, uint64_t added);
void queue_flush(struct search_queue *queue);
/* Reports a path that cannot be searched, in its place among the answers. */
void queue_refuse(struct search_queue *queue, const char *name, int cause);

/* Searches one path at once. Returns as a route's search does, and reports nothing. */
int queue_try(struct search_queue *queue, const char *path, const char *shown_as);

#endif
