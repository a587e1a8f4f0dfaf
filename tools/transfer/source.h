/* The directory tree that import reads.
 *
 * A walk is depth-first and bytewise by name within each directory, the order in which searches
 * read a store. It follows no symbolic link below the top.
 */
#ifndef TOOLS_TRANSFER_SOURCE_H
#define TOOLS_TRANSFER_SOURCE_H

#include "fs/search/options/globs.h"
#include "tools/transfer/trail.h"

#include <stdatomic.h>

struct source {
    const char *path;
    int top;              /* what is at `path`: a directory, or for archives.h an archive */
    struct stat left_out; /* the new store's directory, which may lie inside */
    const atomic_bool *stop;
    const struct search_options *globs; /* which files to take; NULL: all */
};

struct source_entry {
    struct trail *trail;
    int dir;          /* the directory that holds it */
    const char *name; /* "." for the top */
    struct stat status;
    int file;        /* open for reading if it is a directory or a regular file; else -1 */
    uint64_t parent; /* the `id` of its directory */
    uint64_t id;     /* for the visitor to set */
};

/* A failure from `visit` or `leave` ends the walk. `leave` and `skip` may be NULL. */
struct source_visitor {
    int (*visit)(void *context, struct source_entry *entry);
    /* After a directory's contents. */
    int (*leave)(void *context, const struct source_entry *entry);
    /* The entry, or the contents of a directory, cannot be read. */
    void (*skip)(void *context, const struct source_entry *entry, int code);
    void *context;
};

/* -ECANCELED once `*stop` is set. */
int source_walk(const struct source *source, const struct source_visitor *visitor);

/* Finds the first run of data at or after `*start` in a regular file. False if only a hole is left.
 */
bool source_next_data(const struct source_entry *entry, uint64_t *start, uint64_t *end);
/* Reads `size` bytes, or up to the end of the file. */
int source_read(const struct source_entry *entry, uint64_t offset, size_t size, uint8_t *out,
                size_t *got);

#endif
