/* libfuse's reads and writes on /dev/fuse.
 *
 * The kernel has several ways to say that an unmount came first. libfuse knows one for reads and
 * one for writes, and prints an error for the rest. This gives it only those that it knows.
 */
#ifndef FS_FUSE_DEVICE_H
#define FS_FUSE_DEVICE_H

#include <fuse_lowlevel.h>
#include <stdbool.h>

/* Call it once the session is mounted, before any other thread uses it. It also rules out
 * splicing. */
int device_attach(struct fuse_session *session);
/* Ends the connection. True if the kernel had not, so that a dead mount may be left. It takes the
 * place of fuse_session_unmount, which detaches whatever is at the mount point by then. */
bool device_close(struct fuse_session *session);

#endif
