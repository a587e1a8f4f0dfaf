#include "tools/transfer/acl.h"

#include "codec/cursor.h"

#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>

enum {
    GROUP_SHIFT = 3
};

mode_t acl_narrow_mode(const struct stat *status, struct bytes acl)
{
    const mode_t mask = (status->st_mode & S_IRWXG) >> GROUP_SHIFT;
    mode_t group = mask, other = status->st_mode & S_IRWXO;
    struct cursor cursor = cursor_over(acl);
    if (cursor_u32(&cursor) != POSIX_ACL_XATTR_VERSION)
        cursor_fail(&cursor);
    while (!cursor.failed && !cursor_done(&cursor)) {
        uint32_t head = cursor_u32(&cursor), id = cursor_u32(&cursor);
        uint32_t tag = head & 0xffff;
        mode_t allowed = head >> 16 & mask;
        /* A named user may or may not be in the owning group. Members of a named group who are in
         * the owning group as well have the rights of both. */
        bool names_user = tag == ACL_USER && id != status->st_uid;
        if (names_user || tag == ACL_GROUP_OBJ)
            group &= allowed;
        if (names_user || (tag == ACL_GROUP && id != status->st_gid))
            other &= allowed;
    }
    mode_t kept = status->st_mode & ~(mode_t)(S_IRWXG | S_IRWXO);
    return cursor.failed ? kept : kept | group << GROUP_SHIFT | other;
}
