/* The two clocks: one for files' times, one for waiting. */
#ifndef FS_OS_CLOCK_H
#define FS_OS_CLOCK_H

#include "fs/os/file_time.h"

#include <pthread.h>
#include <stdint.h>
#include <time.h>

enum {
    NANOSECONDS = 1000 * 1000 * 1000
};

static inline struct file_time wall_time(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return file_time_of(now);
}

static inline uint64_t monotonic_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

static inline uint64_t monotonic_ms(void)
{
    return monotonic_us() / 1000;
}

/* A condition whose timed waits are not upset when the wall clock is set. */
static inline void monotonic_cond_init(pthread_cond_t *condition)
{
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(condition, &attributes);
    pthread_condattr_destroy(&attributes);
}

/* A deadline for pthread_cond_timedwait on such a condition. */
static inline struct timespec monotonic_after(uint64_t ms)
{
    uint64_t then = monotonic_ms() + ms;
    return (struct timespec){(time_t)(then / 1000), (long)(then % 1000) * 1000000};
}

#endif
