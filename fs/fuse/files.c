/* Handlers for open files. Data belongs to the inode; a handle only tells opens apart. */
#include "fs/fuse/control.h"
#include "fs/fuse/daemon.h"
#include "fs/fuse/device.h"
#include "fs/fuse/mountpoint.h"
#include "fs/fuse/search/service.h"
#include "fs/store/attributes.h"
#include "fs/store/contents.h"
#include "fs/store/names.h"

#include "codec/libc.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

/* The low bits of a file's handle. A directory's is an aligned pointer, with none of them. */
enum {
    HANDLE_FILE = 1,
    HANDLE_WRITE_ONLY = 2,
    HANDLE_MAPPABLE = 4,
    HANDLE_BITS = 3
};

/* The first hole in [from, to), if there is one before the file's end. */
static bool find_hole(struct store *store, uint64_t ino, uint64_t from, uint64_t to, uint64_t *hole)
{
    return store_seek(store, ino, from, to, SEEK_HOLE, hole) == 0 && *hole < to;
}

static int open_handle(struct daemon *daemon, uint64_t ino, struct fuse_file_info *info)
{
    int access = info->flags & O_ACCMODE;
    uint64_t number = ++daemon->last_handle, hole;
    struct stat status;
    if (access != O_RDONLY && store_is_snapshot(ino))
        return -EROFS;
    if (number == 1 && daemon->is_listed)
        mountpoint_widen_read_ahead(&daemon->mount);
    info->fh = number << HANDLE_BITS | HANDLE_FILE;
    if (access != O_RDONLY && access != O_RDWR)
        info->fh |= HANDLE_WRITE_ONLY;
    /* The page cache is shared by all readers, so it could mix two versions of a file. */
    info->direct_io = daemon->follows;
    info->keep_cache = !daemon->follows;
    info->noflush = access == O_RDONLY;
    if (access != O_RDWR)
        return 0;
    /* Holes that are in the cache already could be mapped without being read. */
    if (store_getattr(daemon->store, ino, &status) == 0 &&
        find_hole(daemon->store, ino, 0, (uint64_t)status.st_size, &hole))
        info->keep_cache = 0;
    info->fh |= HANDLE_MAPPABLE;
    return open_files_add_mappable(&daemon->files, ino);
}

static void close_handle(struct daemon *daemon, uint64_t ino, uint64_t handle)
{
    if ((handle & HANDLE_MAPPABLE) && open_files_remove_mappable(&daemon->files, ino))
        daemon_refresh_status(daemon, ino);
    if (daemon->follows)
        read_pass_end(open_files_take_pass(&daemon->files, handle));
    release_handle(daemon, handle);
}

static void on_open(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *info)
{
    struct daemon *daemon = daemon_of(request);
    int result = open_handle(daemon, ino, info);
    if (result)
        reply_result(request, result);
    else if (fuse_reply_open(request, info) != 0)
        close_handle(daemon, ino, info->fh);
}

static void on_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
                      struct fuse_file_info *info)
{
    struct daemon *daemon = daemon_of(request);
    const struct fuse_ctx *caller = fuse_req_ctx(request);
    struct new_file file = {
        .mode = mode, .uid = caller->uid, .gid = caller->gid, .umask = caller->umask};
    struct stat status;
    int result =
        store_make(daemon->store, parent, *name == DEVICE_NO_NAME ? "" : name, &file, &status);
    if (result) {
        reply_result(request, result);
        return;
    }
    struct fuse_entry_param entry = entry_of(request, &status);
    result = open_handle(daemon, status.st_ino, info);
    if (result)
        reply_result(request, result);
    else if (fuse_reply_create(request, &entry, info) != 0)
        close_handle(daemon, status.st_ino, info->fh);
    else
        return;
    store_forget(daemon->store, status.st_ino, 1);
}

/* Only a process's own read has a lock owner; one that fills the page cache has none. */
static int read_file(struct daemon *daemon, uint64_t ino, const struct fuse_file_info *info,
                     uint64_t offset, size_t size, uint8_t *out, size_t *got)
{
    if (daemon->follows && info->lock_owner) {
        struct read_pass *pass = open_files_take_pass(&daemon->files, info->fh);
        int result = store_read_in_pass(daemon->store, ino, &pass, offset, size, out, got);
        open_files_put_pass(&daemon->files, info->fh, pass);
        return result;
    }
    int result = store_read(daemon->store, ino, offset, size, out, got);
    struct byte_range hole;
    if (!result && open_files_find_mappable(&daemon->files, ino, &hole) &&
        find_hole(daemon->store, ino, offset, offset + *got, &hole.from) &&
        open_files_note_read(&daemon->files, ino, (struct byte_range){hole.from, offset + *got}))
        daemon_refresh_status(daemon, ino);
    return result;
}

static void on_read(fuse_req_t request, fuse_ino_t ino, size_t size, off_t offset,
                    struct fuse_file_info *info)
{
    struct daemon *daemon = daemon_of(request);
    uint8_t *out = malloc(size + 1);
    size_t got = 0;
    int result = out ? read_file(daemon, ino, info, (uint64_t)offset, size, out, &got) : -ENOMEM;
    if (result && atomic_exchange(&daemon->last_unreadable, ino) != ino)
        daemon_log(daemon,
                   "cannot read inode %" PRIu64 " near byte %jd: %s; `scdc check` names "
                   "damaged files",
                   ino, (intmax_t)offset, error_cause(result));
    if (result)
        reply_result(request, result);
    else
        fuse_reply_buf(request, (const char *)out, got);
    free(out);
}

static void on_write(fuse_req_t request, fuse_ino_t ino, const char *data, size_t size,
                     off_t offset, struct fuse_file_info *info)
{
    (void)info;
    struct bytes bytes = {(const uint8_t *)data, size};
    int result = store_write(store_of(request), ino, (uint64_t)offset, bytes);
    if (result)
        reply_result(request, result);
    else
        fuse_reply_write(request, size);
}

/* The reply has 32 bits for the size. */
static void on_copy(fuse_req_t request, fuse_ino_t from, off_t from_offset,
                    struct fuse_file_info *from_info, fuse_ino_t to, off_t to_offset,
                    struct fuse_file_info *to_info, size_t size, int flags)
{
    (void)from_info;
    (void)to_info;
    const size_t most = 1 << 30;
    struct file_range range = {from, (uint64_t)from_offset, size < most ? size : most};
    uint64_t copied;
    int result =
        flags ? -EINVAL : store_copy(store_of(request), range, to, (uint64_t)to_offset, &copied);
    if (result)
        reply_result(request, result);
    else
        fuse_reply_write(request, (size_t)copied);
}

static void on_flush(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *info)
{
    (void)info;
    reply_result(request, store_flush(store_of(request), ino));
}

/* Writes through a mapping can follow the last flush. Nobody hears of a failure here, but the data
 * stays in memory, and the timer tries again and logs. */
static void on_release(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *info)
{
    if ((info->flags & O_ACCMODE) == O_RDWR)
        store_flush(store_of(request), ino);
    close_handle(daemon_of(request), ino, info->fh);
    reply_result(request, 0);
}

static void on_fsync(fuse_req_t request, fuse_ino_t ino, int data_only, struct fuse_file_info *info)
{
    (void)data_only;
    (void)info;
    reply_result(request, store_fsync(store_of(request), ino));
}

/* Space cannot be set aside for data whose stored size is not known yet. */
static void on_fallocate(fuse_req_t request, fuse_ino_t ino, int mode, off_t offset, off_t size,
                         struct fuse_file_info *info)
{
    (void)info;
    reply_result(request,
                 mode == (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE)
                     ? store_punch(store_of(request), ino, (uint64_t)offset, (uint64_t)size)
                     : -EOPNOTSUPP);
}

/* The kernel does not check an ioctl against the mode in which the file was opened. */
static void on_ioctl(fuse_req_t request, fuse_ino_t ino, unsigned command, void *address,
                     struct fuse_file_info *info, unsigned flags, const void *input,
                     size_t input_size, size_t output_size)
{
    (void)address;
    (void)flags;
    struct daemon *daemon = daemon_of(request);
    struct bytes bytes = {input, input_size};
    if (control_ioctl(daemon->control, request, info->fh, command, bytes))
        return;
    if (info->fh & HANDLE_WRITE_ONLY)
        reply_result(request, _IOC_TYPE(command) == SCDC_CONTROL_TYPE ? -EBADF : -ENOTTY);
    else
        search_service_ioctl(daemon->search, request, ino, info->fh, command, bytes, output_size);
}

void files_add_handlers(struct fuse_lowlevel_ops *operations)
{
    operations->open = on_open;
    operations->create = on_create;
    operations->read = on_read;
    operations->write = on_write;
    operations->copy_file_range = on_copy;
    operations->flush = on_flush;
    operations->release = on_release;
    operations->fsync = on_fsync;
    operations->fsyncdir = on_fsync;
    operations->fallocate = on_fallocate;
    operations->ioctl = on_ioctl;
}
