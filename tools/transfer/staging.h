/* Keeps a store that is being imported from passing for a whole one.
 *
 * It is built in STORE/unfinished-import, and its files move up when it is complete. The checkpoint
 * goes first: it names all the others, so STORE is refused until they have followed. Unlike
 * renaming a sibling directory, this also works where STORE is a mount point, or its parent is not
 * writable.
 */
#ifndef TOOLS_TRANSFER_STAGING_H
#define TOOLS_TRANSFER_STAGING_H

#include "codec/error.h"

#include <stdbool.h>
#include <sys/stat.h>

struct staging {
    const char *path;
    char *build_path; /* where to create the store */
    int dir;
    struct stat status; /* of `path` */
    bool created;
};

/* `path` must be missing or empty. After a success, call one of the other two. */
int staging_begin(struct staging *staging, const char *path, struct error *error);
/* Moves the closed store into place, durably. */
int staging_publish(struct staging *staging);
/* Leaves `path` as it was found. */
void staging_discard(struct staging *staging);

#endif
