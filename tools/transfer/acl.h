/* The mode that stands in for a POSIX access ACL, which a store cannot keep.
 *
 * A file's own mode will not do. With an ACL its group bits are the mask, which may allow more than
 * the owning group has. And a named user or group that the ACL holds back would, without it, get
 * the rights of the group or of the others.
 */
#ifndef TOOLS_TRANSFER_ACL_H
#define TOOLS_TRANSFER_ACL_H

#include "codec/buffer.h"

#include <sys/stat.h>

#define ACL_ATTRIBUTE "system.posix_acl_access"

/* Returns the file's mode, less every permission that it would give to someone whom `acl`, the
 * value of ACL_ATTRIBUTE, denies it. It does not depend on who is in which group. If the value is
 * empty or malformed, only the owner keeps any permission. */
mode_t acl_narrow_mode(const struct stat *status, struct bytes acl);

#endif
