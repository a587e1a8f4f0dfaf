/* How the client runs a search: through a mount's ioctl, or in this process on a --store. Both
 * routes take the request in the ioctl's form. */
#ifndef TOOLS_CLIENT_ROUTE_H
#define TOOLS_CLIENT_ROUTE_H

#include "tools/client/terminal.h"

/* Where a file or directory lies, so that several can be searched from one above them. */
struct location {
    char *path; /* absolute, with no links, dots or doubled slashes; the caller frees it */
    uint64_t mount;
    bool is_directory;
};

struct route {
    /* -EINVAL if the path exists, but must be searched on its own. */
    int (*locate)(const struct route *route, const char *path, struct location *location);
    /* Searches and prints. Returns a failure only if the search did not start: -ENOTTY for a path
     * that is not in a mount, -ENODEV for a special file, or the system's reason. */
    int (*search)(const struct route *route, const char *path, struct bytes request,
                  struct terminal *terminal);
    struct store *store;
};

struct route route_through_mounts(void);
struct route route_to_store(struct store *store);

#endif
