#include "fs/store/io.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

static int outcome(int result)
{
    return result < 0 ? -errno : 0;
}

static int system_create(void *context, int dir, const char *name, int *file)
{
    (void)context;
    *file = openat(dir, name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    return outcome(*file);
}

/* Starts the disk on each finished stretch, so that the next sync has little left to wait for. */
static void start_writeback(int file, uint64_t from, uint64_t to)
{
    const uint64_t stretch = 2 << 20;
    from -= from % stretch;
    to -= to % stretch;
    if (from < to)
        sync_file_range(file, (off_t)from, (off_t)(to - from), SYNC_FILE_RANGE_WRITE);
}

static int system_append(void *context, int file, uint64_t offset, struct bytes data)
{
    (void)context;
    for (size_t done = 0; done < data.size;) {
        ssize_t wrote = pwrite(file, data.data + done, data.size - done, (off_t)(offset + done));
        if (wrote < 0 && errno == EINTR)
            continue;
        if (wrote <= 0)
            return wrote < 0 ? -errno : -EIO;
        done += (size_t)wrote;
    }
    start_writeback(file, offset, offset + data.size);
    return 0;
}

static int system_sync(void *context, int file)
{
    (void)context;
    return outcome(fdatasync(file));
}

static int system_rename(void *context, int dir, const char *name, const char *new_name)
{
    (void)context;
    return outcome(renameat(dir, name, dir, new_name));
}

static int system_remove(void *context, int dir, const char *name)
{
    (void)context;
    return outcome(unlinkat(dir, name, 0));
}

static int system_sync_dir(void *context, int dir)
{
    (void)context;
    /* Filesystems whose directory changes are synchronous may not offer this. */
    int result = outcome(fsync(dir));
    return result == -EINVAL || result == -ENOSYS || result == -EOPNOTSUPP ? 0 : result;
}

const struct io_methods io_system = {
    .create = system_create,
    .append = system_append,
    .sync = system_sync,
    .rename = system_rename,
    .remove = system_remove,
    .sync_dir = system_sync_dir,
};
