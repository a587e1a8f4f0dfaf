/* The value of user.scdc.help: a short manual of the attributes, for users who have only getfattr.
 */
#ifndef FS_FUSE_SEARCH_HELP_H
#define FS_FUSE_SEARCH_HELP_H

#include <fuse_lowlevel.h>

/* Answers getxattr. `size` is that of the caller's buffer, or 0 to ask for the value's. */
void attribute_help_reply(fuse_req_t request, size_t size);

#endif
