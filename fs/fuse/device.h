/* The read and write calls on /dev/fuse that libfuse is given in place of its own.
 *
 * The kernel has several ways to say that an unmount came first. libfuse knows one for reads and
 * one for writes, and prints an error for the rest. These give it only those that it knows.
 */
#ifndef FS_FUSE_DEVICE_H
#define FS_FUSE_DEVICE_H

#include <fuse_lowlevel.h>

/* O_TMPFILE reaches the create handler with a name that starts with this. */
#define DEVICE_NO_NAME '/'

/* Call it once the session is mounted, before any other thread uses it. It also rules out
 * splicing. */
int device_attach(struct fuse_session *session);
/* Ends the connection, after which fuse_session_unmount leaves the mount point alone. Otherwise it
 * detaches whatever is there by then. */
void device_disconnect(struct fuse_session *session);

#endif
