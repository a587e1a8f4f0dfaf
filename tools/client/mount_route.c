#include "tools/client/route.h"

#include "codec/libc.h"
#include "fs/fuse/public/scdc_ioctl.h"
#include "tools/client/file_stream.h"
#include "tools/common/command.h"

#include <dirent.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>
#include <unistd.h>

enum {
    BATCHES_BEFORE_TICKET = 2 /* full ones; a short answer is not worth the call */
};

/* The reading of one answer. */
struct answer {
    int file;
    size_t count, next; /* of the batches that the last call gave */
    size_t full_batches;
    struct scdc_ticket ticket; /* empty while ioctls are used */
    struct scdc_batch batches[SCDC_BUNDLE_MAX];
};

static int stat_path(const struct route *route, const char *path, bool follow, struct stat *status)
{
    (void)route;
    return fstatat(AT_FDCWD, path, status, follow ? 0 : AT_SYMLINK_NOFOLLOW) ? -errno : 0;
}

static int by_name(const void *left, const void *right)
{
    return strcmp(((const struct listing_entry *)left)->name,
                  ((const struct listing_entry *)right)->name);
}

/* `names` has each entry's d_type, name and NUL. */
static struct listing *make_listing(const struct buffer *names, size_t count)
{
    struct listing *listing =
        names->failed ? NULL
                      : malloc(sizeof *listing + count * sizeof *listing->entries + names->size);
    if (!listing)
        return NULL;
    listing->count = count;
    const char *at = count ? memcpy(listing->entries + count, names->data, names->size) : NULL;
    for (size_t i = 0; i < count; i++, at += strlen(at + 1) + 2)
        listing->entries[i] = (struct listing_entry){.name = at + 1, .type = (mode_t)DTTOIF(*at)};
    qsort(listing->entries, count, sizeof *listing->entries, by_name);
    return listing;
}

static int list(const struct route *route, const char *path, struct listing **listing)
{
    (void)route;
    DIR *directory = opendir(path);
    if (!directory)
        return -errno;
    struct buffer names = {0};
    size_t count = 0;
    for (const struct dirent *entry; (errno = 0, entry = readdir(directory));) {
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
            continue;
        buffer_put_u8(&names, entry->d_type);
        buffer_put(&names, entry->d_name, strlen(entry->d_name) + 1);
        count++;
    }
    int result = -errno;
    if (!result && !(*listing = make_listing(&names, count)))
        result = -ENOMEM;
    closedir(directory);
    buffer_free(&names);
    return result;
}

static int open_path(const struct route *route, const char *path, const struct stat *output,
                     struct byte_stream **stream)
{
    (void)route;
    int file = open(path, O_RDONLY | O_NOCTTY | O_CLOEXEC);
    return file < 0 ? -errno : file_stream_open(file, false, output, stream);
}

/* A mount answers that no search has been started. A special file is asked about through its
 * directory. Returns a negative errno if that cannot be opened. */
static int probe(const char *path, const struct stat *status)
{
    bool special = !S_ISDIR(status->st_mode) && !S_ISREG(status->st_mode);
    char *real = special ? realpath(path, NULL) : NULL;
    int file = special && !real ? -1
                                : open(real ? dirname(real) : path,
                                       O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    free(real);
    if (file < 0)
        return -EACCES;
    struct scdc_ticket ticket;
    int answer = ioctl(file, SCDC_IOC_TICKET, &ticket) && (errno == ENODATA || errno == EAGAIN);
    close(file);
    return answer;
}

static bool is_stored(struct route *route, const char *path, const struct stat *status)
{
    dev_t device = status->st_dev;
    /* FUSE has no block device behind it. */
    if (major(device) || device == route->other_device || device == route->stored_device)
        return device == route->stored_device;
    int answer = probe(path, status);
    if (answer >= 0)
        *(answer ? &route->stored_device : &route->other_device) = device;
    return answer > 0;
}

static int locate(const struct route *route, const char *path, struct location *location)
{
    struct statx status;
    (void)route;
    if (statx(AT_FDCWD, path, 0, STATX_TYPE | STATX_MNT_ID, &status))
        return -errno;
    location->is_directory = S_ISDIR(status.stx_mode);
    location->mount = status.stx_mask & STATX_MNT_ID
                          ? status.stx_mnt_id
                          : makedev(status.stx_dev_major, status.stx_dev_minor);
    location->path =
        location->is_directory || S_ISREG(status.stx_mode) ? realpath(path, NULL) : NULL;
    return location->path ? 0 : -EINVAL;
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
        return SEARCH_STATS;
    switch (batch->kind) {
    case SCDC_KIND_OUTPUT:
        return SEARCH_OUTPUT;
    case SCDC_KIND_ERROR:
        return SEARCH_FAILED;
    case SCDC_KIND_ADVICE:
        return SEARCH_ADVICE;
    case SCDC_KIND_HINT:
        return SEARCH_HINT;
    case SCDC_KIND_COMPRESSED:
        return SEARCH_COMPRESSED;
    default:
        return SEARCH_STATS;
    }
}

/* Tickets only save time, so whatever goes wrong with one leads back to the ioctl. */
static int fetch_batches(struct answer *answer)
{
    answer->next = 0;
    if (answer->ticket.name[0]) {
        ssize_t size =
            fgetxattr(answer->file, answer->ticket.name, answer->batches, sizeof answer->batches);
        if (size > 0) {
            answer->count = ((size_t)size - 1) / sizeof *answer->batches + 1;
            return 0;
        }
        answer->ticket.name[0] = 0;
    }
    answer->count = 1;
    while (ioctl(answer->file, SCDC_IOC_NEXT, answer->batches))
        if (errno != EINTR)
            return -errno;
    return 0;
}

/* Starts with the batch that the request was replaced by, and tells the flags of the last. */
static int receive_answer(struct answer *answer, struct terminal *terminal, uint32_t *flags)
{
    for (;;) {
        const struct scdc_batch *batch = &answer->batches[answer->next++];
        if (batch->version != SCDC_IOCTL_VERSION || batch->size > sizeof batch->data)
            return -EPROTO;
        terminal_write(terminal, stream_of(batch),
                       (struct bytes){(const uint8_t *)batch->data, batch->size});
        *flags = batch->flags;
        if (batch->flags & SCDC_BATCH_LAST)
            return 0;
        if (batch->size < sizeof batch->data)
            terminal_flush();
        else if (++answer->full_batches == BATCHES_BEFORE_TICKET)
            ioctl(answer->file, SCDC_IOC_TICKET, &answer->ticket);
        if (!batch->size && terminal->has_printed)
            terminal_check_reader();
        int result = answer->next < answer->count ? 0 : fetch_batches(answer);
        if (result)
            return result;
    }
}

static int search(const struct route *route, const char *path, struct bytes request,
                  struct terminal *terminal)
{
    /* Not all cleared: a short answer would pay for pages that it never uses. */
    struct answer *answer = malloc(sizeof *answer);
    int file = answer ? open_searchable(path) : -ENOMEM;
    (void)route;
    if (file < 0) {
        free(answer);
        return file;
    }
    answer->file = file;
    answer->batches[0] = (struct scdc_batch){0};
    answer->count = 1;
    answer->next = answer->full_batches = 0;
    answer->ticket.name[0] = 0;
    uint32_t flags = 0;
    int result = send_request(file, request, answer->batches);
    int broken = result ? 0 : receive_answer(answer, terminal, &flags);
    close(file);
    free(answer);
    if (broken) {
        terminal_flush();
        complain("%s: the search broke off: %s", path, error_cause(broken));
        terminal->troubled = true;
    } else if (!result) {
        terminal->matched |= (flags & SCDC_BATCH_MATCHED) != 0;
        terminal->troubled |= (flags & SCDC_BATCH_TROUBLED) != 0;
        terminal->ended |= (flags & SCDC_BATCH_FAILED) != 0;
    }
    return result;
}

struct route route_through_mounts(void)
{
    return (struct route){.stat = stat_path,
                          .list = list,
                          .open = open_path,
                          .is_stored = is_stored,
                          .locate = locate,
                          .search = search};
}
