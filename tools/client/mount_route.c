#include "tools/client/route.h"

#include "fs/fuse/scdc_ioctl.h"
#include "tools/command.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

static int locate(const struct route *route, const char *path, struct place *place)
{
    struct statx status;
    (void)route;
    if (statx(AT_FDCWD, path, 0, STATX_TYPE | STATX_MNT_ID, &status))
        return -errno;
    place->is_directory = S_ISDIR(status.stx_mode);
    place->mount = status.stx_mask & STATX_MNT_ID
                       ? status.stx_mnt_id
                       : makedev(status.stx_dev_major, status.stx_dev_minor);
    place->path = place->is_directory || S_ISREG(status.stx_mode) ? realpath(path, NULL) : NULL;
    return place->path ? 0 : -EINVAL;
}

/* Opening a device may itself do something, so it is looked at first. */
static int open_searchable(const char *path)
{
    struct stat status;
    if (stat(path, &status))
        return -errno;
    if (!S_ISDIR(status.st_mode) && !S_ISREG(status.st_mode))
        return -ENODEV;
    int file = open(path, O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    return file < 0 ? -errno : file;
}

static int send_request(int file, struct bytes request, struct scdc_batch *batch)
{
    for (size_t sent = 0, size; sent < request.size; sent += size) {
        size = request.size - sent < sizeof batch->data ? request.size - sent : sizeof batch->data;
        *batch = (struct scdc_batch){.version = SCDC_IOCTL_VERSION,
                                     .flags = (sent ? SCDC_BATCH_CONTINUED : 0) |
                                              (sent + size < request.size ? SCDC_BATCH_PARTIAL : 0),
                                     .size = (uint32_t)size};
        memcpy(batch->data, request.data + sent, size);
        if (ioctl(file, SCDC_IOC_START, batch) == 0)
            continue;
        /* Other filesystems have several ways to say that they know no such command. */
        bool foreign = errno == ENOSYS || errno == EOPNOTSUPP || errno == EINVAL;
        return foreign ? -ENOTTY : -errno;
    }
    return 0;
}

static enum search_stream stream_of(const struct scdc_batch *batch)
{
    if (batch->flags & SCDC_BATCH_FAILED) /* shown even with -s */
        return SEARCH_FIGURES;
    switch (batch->kind) {
    case SCDC_KIND_OUTPUT:
        return SEARCH_OUTPUT;
    case SCDC_KIND_ERROR:
        return SEARCH_FAILED;
    case SCDC_KIND_ADVICE:
        return SEARCH_ADVICE;
    default:
        return SEARCH_FIGURES;
    }
}

static int receive_answer(int file, struct scdc_batch *batch, struct terminal *terminal)
{
    for (;;) {
        if (batch->version != SCDC_IOCTL_VERSION || batch->size > sizeof batch->data)
            return -EPROTO;
        terminal_write(terminal, stream_of(batch),
                       (struct bytes){(const uint8_t *)batch->data, batch->size});
        if (batch->flags & SCDC_BATCH_LAST)
            return 0;
        if (batch->size < sizeof batch->data)
            terminal_flush();
        if (!batch->size && terminal->has_printed)
            terminal_check_reader();
        while (ioctl(file, SCDC_IOC_NEXT, batch))
            if (errno != EINTR)
                return -errno;
    }
}

static int search(const struct route *route, const char *path, struct bytes request,
                  struct terminal *terminal)
{
    struct scdc_batch batch = {0};
    (void)route;
    int file = open_searchable(path);
    if (file < 0)
        return file;
    int result = send_request(file, request, &batch);
    int broken = result ? 0 : receive_answer(file, &batch, terminal);
    close(file);
    if (broken) {
        terminal_flush();
        complain("%s: the search broke off: %s", path, error_cause(broken));
        terminal->troubled = true;
    } else if (!result) {
        terminal->matched |= (batch.flags & SCDC_BATCH_MATCHED) != 0;
        terminal->troubled |= (batch.flags & SCDC_BATCH_TROUBLED) != 0;
        terminal->ended |= (batch.flags & SCDC_BATCH_FAILED) != 0;
    }
    return result;
}

struct route route_through_mounts(void)
{
    return (struct route){locate, search, NULL};
}
