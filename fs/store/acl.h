/* POSIX access control lists, and who they and a file's mode let in.
 *
 * An ACL is the value of an extended attribute, in the bytes that Linux uses for it. A file's
 * access ACL refines its mode; a directory's default ACL is handed on to what is made in it. Three
 * entries of an access ACL always equal the mode's permissions: the owner's, the others', and the
 * mask, or with no mask the owning group's.
 */
#ifndef FS_STORE_ACL_H
#define FS_STORE_ACL_H

#include "codec/buffer.h"

#include <sys/types.h>

#define ACL_ACCESS_NAME "system.posix_acl_access"
#define ACL_DEFAULT_NAME "system.posix_acl_default"

enum {
    ACL_SIZE_MAX = 4096, /* FUSE carries one page */
    ACL_ENTRIES_MAX = 511
};

/* Whom an entry is for, in the order in which entries stand. */
enum {
    TAG_OWNER = 1,
    TAG_USER = 2,
    TAG_OWNING_GROUP = 4,
    TAG_GROUP = 8,
    TAG_MASK = 16, /* the most that the three before it can grant */
    TAG_OTHERS = 32,
    TAGS_NAMED = TAG_USER | TAG_GROUP
};

struct acl_entry {
    uint16_t tag;
    uint16_t permissions; /* of S_IRWXO */
    uint32_t id;          /* of a named user or group */
};

/* Who is asking. */
struct caller {
    uid_t uid;
    gid_t gid;
    const gid_t *groups;
    size_t group_count;
    bool groups_unknown; /* then access must be granted whichever groups they are */
    bool reads_all;      /* may override permissions */
    bool keeps_set_id;   /* has CAP_FSETID */
};

/* What decides who may use a file. */
struct file_access {
    uint32_t mode, uid, gid;
    struct bytes acl; /* empty if it has none */
};

bool acl_is_name(struct bytes attribute);
/* 0, -EINVAL or -E2BIG. The functions below take only ACLs that have passed. */
int acl_check(struct bytes acl);

size_t acl_count(struct bytes acl);
struct acl_entry acl_entry_at(struct bytes acl, size_t index);
/* Appends an entry to the ACL in `out`, which starts empty. */
void acl_put_entry(struct buffer *out, struct acl_entry entry);

/* Whether it says no more than a mode can. */
bool acl_is_minimal(struct bytes acl);
/* The nine permission bits of the mode that goes with it. */
uint32_t acl_permissions(struct bytes acl);
/* Makes it go with `mode`, as chmod does. */
void acl_set_permissions(uint8_t *acl, size_t size, uint32_t mode);

/* The file's mode, less each permission that it would give without the ACL to someone whom the ACL
 * refuses. It stands in for an ACL that cannot be kept. */
uint32_t acl_narrow_mode(struct file_access file);

bool caller_is_member(const struct caller *caller, gid_t gid);
/* The kernel's verdict on one permission: S_IROTH, S_IWOTH or S_IXOTH. `reads_all` is not
 * considered. */
bool acl_grants(struct file_access file, const struct caller *caller, uint32_t permission);

#endif
