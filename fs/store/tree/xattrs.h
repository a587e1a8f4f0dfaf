/* A file's extended attributes, packed as a checkpoint holds them: sized name, sized value. */
#ifndef FS_STORE_TREE_XATTRS_H
#define FS_STORE_TREE_XATTRS_H

#include "codec/cursor.h"

/* NULL stands for none. Freed with free(). */
struct xattrs {
    size_t size;
    uint8_t packed[];
};

struct bytes xattrs_bytes(const struct xattrs *xattrs);
/* Steps through xattrs_bytes. False at the end. */
bool xattrs_next(struct cursor *cursor, struct bytes *name, struct bytes *value);
bool xattrs_find(const struct xattrs *xattrs, struct bytes name, struct bytes *value);
/* The ACL of this name; empty if there is none. */
struct bytes xattrs_acl(const struct xattrs *xattrs, const char *name);

/* 0 if a file may have this attribute, or the error of setxattr(2). */
int xattrs_check(struct bytes name, struct bytes value);
/* Whether the attributes would stay within their limits. */
bool xattrs_have_room(const struct xattrs *xattrs, struct bytes name, struct bytes value);
/* Sets an attribute, or with no `value` removes it. */
int xattrs_set(struct xattrs **xattrs, struct bytes name, const struct bytes *value);
/* Sets the access ACL to `acl` with the permissions of `mode`, or removes it if it is minimal. */
int xattrs_set_acl(struct xattrs **xattrs, struct bytes acl, uint32_t mode);
/* -EDAMAGED unless `packed` holds only attributes that a file may have. */
int xattrs_load(struct bytes packed, struct xattrs **xattrs);

#endif
