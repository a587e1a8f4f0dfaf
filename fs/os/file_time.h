/* A file's time as a store keeps it: with 64-bit seconds on every system.
 *
 * Some 32-bit systems have a 32-bit time_t, and their libfuse is built for it, so a program cannot
 * choose a wider one. There a time outside 1901 to 2038 is shown as the nearest that fits, and
 * stays as it is in the store.
 */
#ifndef FS_OS_FILE_TIME_H
#define FS_OS_FILE_TIME_H

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

struct file_time {
    int64_t seconds;
    uint32_t nanoseconds;
};

static inline struct file_time file_time_of(struct timespec time)
{
    return (struct file_time){time.tv_sec, (uint32_t)time.tv_nsec};
}

/* Out of range it drops the fraction, as the kernel does. */
static inline struct timespec file_time_clamped(struct file_time time)
{
    if ((time_t)time.seconds != time.seconds)
        return (struct timespec){.tv_sec = time.seconds < 0 ? INT32_MIN : INT32_MAX};
    return (struct timespec){.tv_sec = (time_t)time.seconds, .tv_nsec = (long)time.nanoseconds};
}

static inline bool file_time_equal(struct file_time a, struct file_time b)
{
    return a.seconds == b.seconds && a.nanoseconds == b.nanoseconds;
}

static inline struct file_time file_time_later(struct file_time a, struct file_time b)
{
    return a.seconds > b.seconds || (a.seconds == b.seconds && a.nanoseconds > b.nanoseconds) ? a
                                                                                              : b;
}

#endif
