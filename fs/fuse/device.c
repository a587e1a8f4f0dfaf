#include "fs/fuse/device.h"

#include "fs/fuse/request_times.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/fuse.h>
#include <sys/uio.h>
#include <unistd.h>

#if FUSE_VERSION < FUSE_MAKE_VERSION(3, 14)
#error "scdcfs needs libfuse 3.14 or later"
#endif

/* The session's first request, until it is answered. libfuse passes these calls no state of ours.
 */
static _Atomic uint64_t init_request;

/* Lets files with direct I/O have shared mappings, from Linux 6.6 on; older kernels ignore the
 * flag. libfuse 3.14 has no name for it, so it is set in the finished reply. */
static void allow_direct_mappings(const struct iovec *body)
{
    enum {
        DIRECT_IO_ALLOW_MMAP = 1 << 4, /* in flags2 */
        FLAGS2_OFFSET = 32
    };
    if (body->iov_len >= FLAGS2_OFFSET + sizeof(uint32_t))
        ((uint32_t *)body->iov_base)[FLAGS2_OFFSET / sizeof(uint32_t)] |= DIRECT_IO_ALLOW_MMAP;
}

/* libfuse knows the request for O_TMPFILE only from 3.17 on. It has the fields and the reply of a
 * CREATE, and a name that means nothing, so with every version it is passed on as one. */
static void rewrite_tmpfile(void *request, size_t size)
{
    enum {
        OPCODE_TMPFILE = 51 /* in the headers of Linux 6.1 and later */
    };
    struct fuse_in_header *header = request;
    size_t name_offset = sizeof *header + sizeof(struct fuse_create_in);
    if (header->opcode != OPCODE_TMPFILE || size < name_offset + 2)
        return;
    header->opcode = FUSE_CREATE;
    ((char *)request)[name_offset] = DEVICE_NO_NAME;
}

/* ECONNABORTED means that the unmount came after the read had picked its request. */
static ssize_t read_request(int device, void *request, size_t capacity, void *context)
{
    (void)context;
    ssize_t size = read(device, request, capacity);
    if (size < 0 && errno == ECONNABORTED)
        errno = ENODEV;
    if (size <= 0)
        return size;
    const struct fuse_in_header *header = request;
    if (header->opcode == FUSE_INIT)
        init_request = header->unique;
    request_clamp_times(request, (size_t)size);
    rewrite_tmpfile(request, (size_t)size);
    return size;
}

/* A late reply gets ENOENT. So does a late notice, which answers no request, but newer kernels
 * give it EINVAL. */
static ssize_t write_message(int device, struct iovec *parts, int count, void *context)
{
    (void)context;
    const struct fuse_out_header *header = parts[0].iov_base;
    if (init_request && header->unique == init_request && count > 1) {
        allow_direct_mappings(&parts[1]);
        init_request = 0;
    }
    ssize_t size = writev(device, parts, count);
    if (size < 0 && errno == EINVAL && header->unique == 0)
        errno = ENOENT;
    return size;
}

int device_attach(struct fuse_session *session)
{
    static const struct fuse_custom_io calls = {.read = read_request, .writev = write_message};
    return fuse_session_custom_io(session, &calls, fuse_session_fd(session));
}

/* libfuse unmounts nothing if the device polls as failed, as a pipe without a reader does. */
void device_disconnect(struct fuse_session *session)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return;
    dup3(ends[1], fuse_session_fd(session), O_CLOEXEC);
    close(ends[0]);
    close(ends[1]);
}
