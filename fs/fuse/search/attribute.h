/* The handler of the attributes user.scdc.grep and user.scdc.query.
 *
 * getxattr's callers ask for the size and then for the value. The answer is kept in between, for
 * that thread and those credentials alone. If the files have changed by then, the search runs
 * again; the kept answer is used only if the new one no longer fits the size that was promised.
 */
#ifndef FS_FUSE_SEARCH_ATTRIBUTE_H
#define FS_FUSE_SEARCH_ATTRIBUTE_H

#include "fs/fuse/search/scheduler.h"

struct attribute_search;

/* Zeroed, with `scheduler` set, it is ready. The scheduler's lock guards the lists. */
struct attribute_handler {
    struct scheduler *scheduler;
    struct attribute_search *open; /* not yet answered */
    struct attribute_search *kept; /* newest first */
};

void attribute_handler_ask(struct attribute_handler *handler, fuse_req_t request, uint64_t ino,
                           const char *name, size_t size);
/* Ends interrupted searches and forgets old answers; with `closing`, all of both. Returns whether
 * any are left. */
bool attribute_handler_tick(struct attribute_handler *handler, uint64_t now_ms, bool closing);

#endif
