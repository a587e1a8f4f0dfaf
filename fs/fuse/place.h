/* Checks that a mount can work, before anything is created. */
#ifndef FS_FUSE_PLACE_H
#define FS_FUSE_PLACE_H

#include "codec/error.h"
#include "fs/store/mounts.h"

/* Fills `mount` with canonical paths. Clears away a mount of scdcfs that a dead daemon left there.
 */
int place_prepare(const char *store, const char *point, struct mount *mount, struct error *error);

#endif
