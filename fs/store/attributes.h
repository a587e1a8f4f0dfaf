/* What a file has besides its contents: status, link target and extended attributes. */
#ifndef FS_STORE_ATTRIBUTES_H
#define FS_STORE_ATTRIBUTES_H

#include "codec/buffer.h"
#include "fs/store/store.h"

#include <sys/stat.h>

/* The names and values of one file's extended attributes, together. */
enum {
    STORE_XATTRS_MAX = 256 * 1024
};

enum {
    SET_MODE = 1,
    SET_UID = 2,
    SET_GID = 4,
    SET_SIZE = 8, /* also sets the modification time to now, unless SET_MTIME is given */
    SET_ATIME = 16,
    SET_MTIME = 32,
};

int store_getattr(struct store *store, uint64_t ino, struct stat *status);
/* Sets the fields named in `which`; a wanted time may be UTIME_NOW. `status` may be NULL. */
int store_setattr(struct store *store, uint64_t ino, unsigned which, const struct stat *wanted,
                  struct stat *status);
int store_readlink(struct store *store, uint64_t ino, char target[STORE_TARGET_MAX + 1]);

/* The ACLs of acl.h can be set, and names under "user." but not under "user.scdc.". An access ACL
 * and the mode's permissions change together. `flags` is as for setxattr(2). */
int store_setxattr(struct store *store, uint64_t ino, const char *name, struct bytes value,
                   int flags);
int store_removexattr(struct store *store, uint64_t ino, const char *name);
/* These two append to `out`; each listed name ends with a NUL. */
int store_getxattr(struct store *store, uint64_t ino, const char *name, struct buffer *out);
int store_listxattr(struct store *store, uint64_t ino, struct buffer *out);

#endif
