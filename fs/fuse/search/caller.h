/* The credentials of the process behind a FUSE request.
 *
 * FUSE gives only a thread's id and its user and group. Supplementary groups and capabilities come
 * from /proc, and whatever cannot be confirmed there grants nothing.
 */
#ifndef FS_FUSE_SEARCH_CALLER_H
#define FS_FUSE_SEARCH_CALLER_H

#include "fs/store/tree_view.h"

/* What identifies the daemon's own namespaces. */
struct caller_namespaces {
    bool proc_is_ours; /* /proc numbers threads as requests do */
    ino_t user_namespace;
    struct buffer id_maps;
};

void caller_namespaces_init(struct caller_namespaces *namespaces);
void caller_namespaces_free(struct caller_namespaces *namespaces);

/* `thread` must still be waiting for its reply, so that its id cannot have been reused. */
struct caller caller_identify(const struct caller_namespaces *namespaces, pid_t thread, uid_t uid,
                              gid_t gid);
void caller_free(struct caller *caller);
bool caller_equals(const struct caller *first, const struct caller *second);

#endif
