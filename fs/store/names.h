/* Directories and the names in them. Errors are those of the system calls.
 *
 * Permissions are the caller's business. Every call that fills a struct stat for a name also holds
 * that inode: it outlives its last name until store_forget has been called as often.
 */
#ifndef FS_STORE_NAMES_H
#define FS_STORE_NAMES_H

#include "fs/store/store.h"

#include <stddef.h>
#include <sys/stat.h>

struct new_file {
    mode_t mode; /* type and permissions */
    uid_t uid;
    gid_t gid;          /* a set-gid parent overrides it */
    dev_t device;       /* of a device node */
    const char *target; /* of a symbolic link */
    mode_t umask;       /* a parent's default ACL overrides it */
};

struct listing_entry {
    const char *name;
    uint64_t ino;
    mode_t type;
};

/* A directory at one moment, in bytewise name order, without "." and "..". */
struct listing {
    uint64_t parent;
    size_t count;
    struct listing_entry entries[];
};

/* In these three, `status` may be NULL; nothing is then held. A regular file that is made with an
 * empty name has none until store_link gives it one, and must be held until then. */
int store_lookup(struct store *store, uint64_t parent, const char *name, struct stat *status);
int store_make(struct store *store, uint64_t parent, const char *name, const struct new_file *file,
               struct stat *status);
int store_link(struct store *store, uint64_t ino, uint64_t parent, const char *name,
               struct stat *status);
void store_forget(struct store *store, uint64_t ino, uint64_t holds);

int store_unlink(struct store *store, uint64_t parent, const char *name);
int store_rmdir(struct store *store, uint64_t parent, const char *name);
/* `flags` is 0, RENAME_NOREPLACE or RENAME_EXCHANGE. */
int store_rename(struct store *store, uint64_t parent, const char *name, uint64_t new_parent,
                 const char *new_name, unsigned flags);

/* The caller frees the listing with free(). */
int store_list(struct store *store, uint64_t ino, struct listing **listing);
/* Follows a path from the root, and symbolic links that stay inside the store; with `follow_last`
 * false, not one at the path's end. -EXDEV if it leads outside. Holds nothing. */
int store_resolve(struct store *store, const char *path, bool follow_last, struct stat *status);

#endif
