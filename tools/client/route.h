/* Where the client's paths lead: into the system's tree, whose mounts are searched by ioctl, or
 * into a --store, which is searched in this process. Both take a request in the ioctl's form. */
#ifndef TOOLS_CLIENT_ROUTE_H
#define TOOLS_CLIENT_ROUTE_H

#include "fs/store/names.h"
#include "tools/client/terminal.h"

/* Where a file or directory lies, so that several can be searched from one above them. */
struct location {
    char *path; /* absolute, with no links, dots or doubled slashes; the caller frees it */
    uint64_t mount;
    bool is_directory;
};

struct route {
    /* Links are followed, except the last by a `stat` without `follow`. A listing's types may be 0,
     * for unknown. */
    int (*stat)(const struct route *route, const char *path, bool follow, struct stat *status);
    int (*list)(const struct route *route, const char *path, struct listing **listing);
    int (*open)(const struct route *route, const char *path, const struct stat *output,
                struct byte_stream **stream);

    /* Whether the path, which has this status, is in a store. */
    bool (*is_stored)(struct route *route, const char *path, const struct stat *status);
    /* -EINVAL if the path exists, but must be searched on its own. */
    int (*locate)(const struct route *route, const char *path, struct location *location);
    /* Searches and prints. Returns a failure only if the search did not start: -ENOTTY for a path
     * that is not in a mount, -ENODEV for a special file, or the system's reason. */
    int (*search)(const struct route *route, const char *path, struct bytes request,
                  struct terminal *terminal);

    struct store *store;
    dev_t stored_device, other_device; /* the last of each kind that is_stored met, or 0 */
};

struct route route_through_mounts(void);
struct route route_to_store(struct store *store);

#endif
