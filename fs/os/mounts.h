/* The scdcfs mounts that this process can see. A mount's source is its store's absolute path,
 * unless it was given another name. */
#ifndef FS_OS_MOUNTS_H
#define FS_OS_MOUNTS_H

#include <limits.h>
#include <stdbool.h>

#define MOUNTS_STORE_ATTRIBUTE "user.scdc.store"

struct mount {
    char store[PATH_MAX];
    char point[PATH_MAX];
    char device[24];   /* MAJOR:MINOR */
    bool is_read_only; /* the filesystem is; a read-only bind mount of it does not count */
};

/* Both take a canonical path. The topmost mount at a mount point, if it is scdcfs: */
bool mounts_find_at(const char *point, struct mount *mount);
/* A mount of the daemon that writes to a store: */
bool mounts_find_writer(const char *store, struct mount *mount);

/* Makes `store` right for a mount with another name, if its daemon answers. */
void mounts_ask_store(struct mount *mount);

/* Whether its mount point still leads to it. */
bool mounts_is_on_top(const struct mount *mount);
/* Whether its daemon has gone. Waits for a busy one. */
bool mounts_is_dead(const struct mount *mount);
/* Opens the filesystem's directory in sysfs, or returns -1. The files there go when the filesystem
 * is no longer mounted or in use in any namespace. */
int mounts_open_settings(const struct mount *mount);

/* As realpath(3), but the last name may be missing, or a mount whose daemon is gone. */
int mounts_canonical(const char *path, char canonical[PATH_MAX]);

/* How long to wait for a store's lock. umount(8) returns before the daemon has saved and left, so
 * that takes a while; a store that is still mounted is not waited for. */
unsigned mounts_lock_wait_ms(const char *store);
/* Unmounts, through fusermount3 if that takes privilege. `lazily` works while it is in use.
 * -ECANCELED if fusermount3 refused, and has said why. */
int mounts_detach(const char *point, bool lazily);

#endif
