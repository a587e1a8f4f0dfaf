/* The kernel sends 64-bit seconds, and libfuse keeps only the low bits where time_t is narrower. So
 * times are clamped in the raw request, before libfuse reads it. */
#ifndef FS_FUSE_REQUEST_TIMES_H
#define FS_FUSE_REQUEST_TIMES_H

#include "fs/os/file_time.h"

#include <linux/fuse.h>

static inline void request_clamp_time(uint64_t *seconds, uint32_t *nanoseconds)
{
    struct timespec time = file_time_clamped((struct file_time){(int64_t)*seconds, *nanoseconds});
    *seconds = (uint64_t)time.tv_sec;
    *nanoseconds = (uint32_t)time.tv_nsec;
}

static inline void request_clamp_times(void *request, size_t size)
{
    struct {
        struct fuse_in_header header;
        struct fuse_setattr_in wanted;
    } *setattr = request;
    if (sizeof(time_t) >= sizeof(int64_t) || size < sizeof *setattr ||
        setattr->header.opcode != FUSE_SETATTR)
        return;
    request_clamp_time(&setattr->wanted.atime, &setattr->wanted.atimensec);
    request_clamp_time(&setattr->wanted.mtime, &setattr->wanted.mtimensec);
}

#endif
