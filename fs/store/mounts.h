/* The scdcfs mounts that this process can see. A mount's source is its store's absolute path. */
#ifndef FS_STORE_MOUNTS_H
#define FS_STORE_MOUNTS_H

#include <limits.h>
#include <stdbool.h>

struct mount {
    char store[PATH_MAX];
    char point[PATH_MAX];
    bool is_read_only;
};

/* Both take a canonical path. The topmost mount at a mount point, if it is scdcfs: */
bool mounts_find_at(const char *point, struct mount *mount);
/* A writable mount of a store: */
bool mounts_find_writer(const char *store, struct mount *mount);

/* As realpath(3), but the last name may be missing, or a mount whose daemon is gone. */
int mounts_canonical(const char *path, char canonical[PATH_MAX]);

/* How long to wait for a store's lock. umount(8) returns before the daemon has saved and left, so
 * that takes a while; a store that is still mounted is not waited for. */
unsigned mounts_lock_wait_ms(const char *store);
/* Unmounts, through fusermount3 if that takes privilege. `lazily` works while it is in use.
 * -ECANCELED if fusermount3 refused, and has said why. */
int mounts_detach(const char *point, bool lazily);

#endif
