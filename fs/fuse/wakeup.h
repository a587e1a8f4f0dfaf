/* What the workers of a mount sleep on: it wakes one of them when the kernel has a request, and all
 * of them when the mount ends.
 *
 * Waking a worker turns it off. Whoever has it off, in either way, must turn it on
 * again. Turning it on once too often does no harm.
 */
#ifndef FS_FUSE_WAKEUP_H
#define FS_FUSE_WAKEUP_H

#include <stdatomic.h>
#include <stdbool.h>

struct alarm {
    int device, epoll;
    int ending; /* an eventfd; readable after alarm_end */
    atomic_int failure;
    atomic_uint sleepers;
    atomic_bool may_be_on;
};

/* Makes `device` non-blocking. The alarm is on. Close it even after a failure. */
int alarm_open(struct alarm *alarm, int device);
void alarm_close(struct alarm *alarm);

void alarm_turn_on(struct alarm *alarm);
/* Costs next to nothing if it was the last of these two to be called. */
void alarm_turn_off(struct alarm *alarm);
/* Sleeps. False if the mount is ending. */
bool alarm_await(struct alarm *alarm);
/* `failure` is 0 or a negative errno. */
void alarm_end(struct alarm *alarm, int failure);

#endif
