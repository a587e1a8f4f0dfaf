/* Serves the ioctls of control_ioctl.h. */
#ifndef FS_FUSE_CONTROL_H
#define FS_FUSE_CONTROL_H

#include "codec/buffer.h"
#include "fs/fuse/control_ioctl.h"
#include "fs/store/store.h"

#include <fuse_lowlevel.h>

struct control;

int control_create(struct store *store, struct control **control);
/* Cancels an optimize that still runs. */
void control_destroy(struct control *control);

/* Whether the request comes from root or the user who mounted. Only they may learn about the store
 * as a whole, or put it to work. */
bool control_is_owner(fuse_req_t request);
/* Replies and returns true if the command is one of these. */
bool control_ioctl(struct control *control, fuse_req_t request, uint64_t handle, unsigned command,
                   struct bytes input);
void control_release(struct control *control, uint64_t handle);

#endif
