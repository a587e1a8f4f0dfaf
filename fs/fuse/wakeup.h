/* The one-shot epoll that idle workers sleep on: it wakes one of them when the kernel has a
 * request, and all of them when the mount ends.
 *
 * Waking a worker disarms it. Whoever disarmed it must arm it again; once too often does no harm.
 */
#ifndef FS_FUSE_WAKEUP_H
#define FS_FUSE_WAKEUP_H

#include <stdatomic.h>
#include <stdbool.h>

struct wakeup {
    int device, epoll;
    int ending; /* an eventfd; readable after wakeup_end */
    atomic_int failure;
    atomic_uint sleepers;
    atomic_bool may_be_armed;
};

/* Makes `device` non-blocking. It starts armed. Close it even after a failure. */
int wakeup_open(struct wakeup *wakeup, int device);
void wakeup_close(struct wakeup *wakeup);

void wakeup_arm(struct wakeup *wakeup);
/* Costs next to nothing if it was the last of these two to be called. */
void wakeup_disarm(struct wakeup *wakeup);
/* Sleeps. False if the mount is ending. */
bool wakeup_wait(struct wakeup *wakeup);
/* `failure` is 0 or a negative errno. */
void wakeup_end(struct wakeup *wakeup, int failure);

#endif
