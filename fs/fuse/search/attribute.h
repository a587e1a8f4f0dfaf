/* The door of the attributes user.scdc.grep and user.scdc.query.
 *
 * getxattr's callers ask for the size and then for the value. The answer is kept in between, for
 * that thread and those credentials alone. If the files have changed by then, the search runs
 * again; the kept answer is used only if the new one no longer fits the size that was promised.
 */
#ifndef FS_FUSE_SEARCH_ATTRIBUTE_H
#define FS_FUSE_SEARCH_ATTRIBUTE_H

#include "fs/fuse/search/scheduler.h"

struct inquiry;

/* Zeroed, with `hall` set, it is ready. The hall's lock guards the lists. */
struct attribute_door {
    struct hall *hall;
    struct inquiry *open; /* not yet answered */
    struct inquiry *kept; /* newest first */
};

void attribute_door_ask(struct attribute_door *door, fuse_req_t request, uint64_t ino,
                        const char *name, size_t size);
/* Ends interrupted searches and forgets old answers; with `closing`, all of both. Returns whether
 * any are left. */
bool attribute_door_tend(struct attribute_door *door, uint64_t now_ms, bool closing);

#endif
