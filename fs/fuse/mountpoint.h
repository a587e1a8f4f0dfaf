/* The mount point: checks that a mount can work there before anything is created, and tunes the
 * mount afterwards. */
#ifndef FS_FUSE_MOUNTPOINT_H
#define FS_FUSE_MOUNTPOINT_H

#include "codec/error.h"
#include "fs/os/mounts.h"

/* Fills `mount` with canonical paths. Clears away a mount that a dead scdcfs left there. */
int mountpoint_prepare(const char *store, const char *point, struct mount *mount,
                       struct error *error);
bool mountpoint_has_files(const char *point);

/* Has the kernel read further ahead than FUSE's 128 KiB, so that several cores decode. Only root
 * may, and only once the session has begun. */
void mountpoint_widen_read_ahead(const struct mount *mount);

#endif
