/* The request loop: a pool of threads that read requests from /dev/fuse and run their handlers. */
#ifndef FS_FUSE_LOOP_H
#define FS_FUSE_LOOP_H

#include <fuse_lowlevel.h>
#include <signal.h>

/* Blocks the signals that end a mount in this thread, and so in all that it starts. Only loop_run
 * takes them, with the mask that this leaves in `before`. */
void loop_block_signals(sigset_t *before);

/* Serves up to `max_threads` requests at once, until the session is unmounted or told to exit. When
 * it returns, no handler is running. */
int loop_run(struct fuse_session *session, unsigned max_threads, const sigset_t *before);

#endif
