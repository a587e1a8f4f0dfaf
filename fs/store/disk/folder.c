#include "fs/store/disk/folder.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

static int make_directory(const char *path)
{
    if (mkdir(path, 0700) != 0)
        return errno == EEXIST ? 0 : -errno;
    chmod(path, 0700); /* whatever the umask */
    /* The store is only as durable as its name in the directory above. */
    int dir = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int parent = dir < 0 ? -1 : openat(dir, "..", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int result = parent < 0 ? 0 : io_system.sync_dir(NULL, parent);
    if (parent >= 0)
        close(parent);
    if (dir >= 0)
        close(dir);
    return result;
}

/* Only the kinds that are known to lie on one host count as local. */
static bool is_local(int dir)
{
    static const uint32_t local[] = {
        0xef53,     /* ext2, ext3, ext4 */
        0x58465342, /* XFS */
        0x9123683e, /* btrfs */
        0x2fc12fc1, /* ZFS */
        0xca451a4e, /* bcachefs */
        0xf2f52010, /* F2FS */
        0x3153464a, /* JFS */
        0x01021994, /* tmpfs */
        0x858458f6, /* ramfs */
        0x794c7630, /* overlayfs */
        0x4d44,     /* FAT */
        0x2011bab0, /* exFAT */
    };
    struct statfs space;
    if (fstatfs(dir, &space) != 0)
        return false;
    for (size_t i = 0; i < sizeof local / sizeof *local; i++)
        if ((uint32_t)space.f_type == local[i])
            return true;
    return false;
}

int folder_open(const char *path, bool create, const struct io_methods *io, struct folder *folder,
                struct error *error)
{
    *folder = (struct folder){.dir = -1, .io = io ? io : &io_system};
    int result = create ? make_directory(path) : 0;
    if (result)
        return error_set(error, result, "cannot create %s: %s", path, error_cause(result));
    folder->dir = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder->dir >= 0)
        folder->path = strdup(path);
    if (folder->path) {
        folder->is_remote = !is_local(folder->dir);
        return 0;
    }
    result = errno ? -errno : -EIO;
    folder_close(folder);
    return error_set(error, result, "cannot open the store %s: %s", path, error_cause(result));
}

void folder_close(struct folder *folder)
{
    if (folder->dir >= 0)
        close(folder->dir);
    free(folder->path);
    *folder = (struct folder){.dir = -1};
}

int folder_sync(const struct folder *folder)
{
    return folder->io->sync_dir(folder->io->context, folder->dir);
}

uint64_t folder_free_space(const struct folder *folder)
{
    struct statvfs space;
    if (fstatvfs(folder->dir, &space) != 0 || space.f_blocks == 0)
        return UINT64_MAX;
    return (uint64_t)(geteuid() ? space.f_bavail : space.f_bfree) * space.f_frsize;
}

struct header folder_header(const struct folder *folder, enum file_kind kind, uint64_t number)
{
    return (struct header){kind, folder->id, number, FORMAT_VERSION};
}

/* O_NONBLOCK, lest a FIFO with such a name hang the caller. */
int folder_open_file(const struct folder *folder, enum file_kind kind, uint64_t number, int access)
{
    int file = openat(folder->dir, folder_name(kind, number).text, access | O_NONBLOCK | O_CLOEXEC);
    return file < 0 ? -errno : file;
}

/* Otherwise root's work on a user's store would lock the user out, as would an odd umask. Both
 * calls fail, and are not needed, on a filesystem that has no owners or modes. */
void folder_adopt(const struct folder *folder, int file)
{
    struct stat directory, status;
    if (fstat(folder->dir, &directory) != 0 || fstat(file, &status) != 0)
        return;
    if ((status.st_mode & 0600) != 0600)
        fchmod(file, 0600);
    if (status.st_uid != directory.st_uid && fchown(file, directory.st_uid, directory.st_gid) != 0)
        return;
}

int folder_create(const struct folder *folder, const char *name, int *file)
{
    int result = folder->io->create(folder->io->context, folder->dir, name, file);
    if (!result)
        folder_adopt(folder, *file);
    return result;
}

int folder_create_empty(const struct folder *folder, const char *name)
{
    int file;
    int result = folder_create(folder, name, &file);
    if (result)
        return result;
    close(file);
    return folder_sync(folder);
}

int folder_write(const struct folder *folder, enum file_kind kind, uint64_t number,
                 struct bytes contents)
{
    const struct io_methods *io = folder->io;
    struct file_name temporary = folder_temporary_name(kind, number);
    int file;
    int result = folder_create(folder, temporary.text, &file);
    if (result == -EEXIST &&
        !(result = folder_remove(folder, (struct folder_entry){kind, number, true})))
        result = folder_create(folder, temporary.text, &file);
    if (result)
        return result;
    result = io->append(io->context, file, 0, contents);
    if (!result)
        result = io->sync(io->context, file);
    close(file);
    if (!result)
        result =
            io->rename(io->context, folder->dir, temporary.text, folder_name(kind, number).text);
    if (!result)
        return folder_sync(folder);
    io->remove(io->context, folder->dir, temporary.text);
    return result;
}

bool folder_is_linked(const struct folder *folder, const char *name)
{
    struct stat status;
    return fstatat(folder->dir, name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
           (status.st_nlink > 1 || S_ISLNK(status.st_mode));
}

int64_t folder_file_size(const struct folder *folder, enum file_kind kind, uint64_t number)
{
    /* Opening makes a network filesystem ask its server. */
    int file = folder_open_file(folder, kind, number, O_RDONLY);
    if (file < 0)
        return file;
    struct stat status;
    int64_t size = fstat(file, &status) ? -errno : status.st_size;
    close(file);
    return size;
}

int folder_extend(const struct folder *folder, enum file_kind kind, uint64_t number, uint64_t size,
                  struct bytes more)
{
    const struct io_methods *io = folder->io;
    int file = folder_open_file(folder, kind, number, O_WRONLY);
    if (file < 0)
        return file;
    int result = io->append(io->context, file, size, more);
    if (!result)
        result = io->sync(io->context, file);
    close(file);
    return result;
}

int folder_remove(const struct folder *folder, struct folder_entry entry)
{
    struct file_name name = entry.temporary ? folder_temporary_name(entry.kind, entry.number)
                                            : folder_name(entry.kind, entry.number);
    int result = folder->io->remove(folder->io->context, folder->dir, name.text);
    return result == -ENOENT ? 0 : result;
}

int folder_set_aside(const struct folder *folder, enum file_kind kind, uint64_t number)
{
    struct stat taken;
    struct file_name aside = folder_aside_name(kind, number, 1);
    for (unsigned copy = 2; fstatat(folder->dir, aside.text, &taken, AT_SYMLINK_NOFOLLOW) == 0;
         copy++)
        aside = folder_aside_name(kind, number, copy);
    int result = folder->io->rename(folder->io->context, folder->dir,
                                    folder_name(kind, number).text, aside.text);
    return result == -ENOENT ? 0 : result;
}

int folder_move_backup_end(const struct folder *folder, const struct log_point *from,
                           const struct log_point *to)
{
    const struct io_methods *io = folder->io;
    if (!from)
        return folder_create_empty(folder, folder_backup_end_name(to).text);
    struct file_name name = folder_backup_end_name(from);
    int result =
        to ? io->rename(io->context, folder->dir, name.text, folder_backup_end_name(to).text)
           : io->remove(io->context, folder->dir, name.text);
    return result ? result : folder_sync(folder);
}

int folder_map(const struct folder *folder, enum file_kind kind, uint64_t number,
               struct bytes *mapping)
{
    *mapping = (struct bytes){0};
    int file = folder_open_file(folder, kind, number, O_RDONLY);
    if (file < 0)
        return file;
    struct stat status;
    int result = fstat(file, &status) ? -errno : 0;
    if (!result && status.st_size > 0) {
        void *data = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, file, 0);
        if (data == MAP_FAILED)
            result = -errno;
        else
            *mapping = (struct bytes){data, (size_t)status.st_size};
    }
    close(file);
    return result;
}

void folder_unmap(struct bytes *mapping)
{
    if (mapping->data)
        munmap((void *)mapping->data, mapping->size);
    *mapping = (struct bytes){0};
}

int folder_sync_file(const struct folder *folder, enum file_kind kind, uint64_t number)
{
    int file = folder_open_file(folder, kind, number, O_RDONLY);
    if (file < 0)
        return file;
    int result = folder->io->sync(folder->io->context, file);
    close(file);
    return result ? result : folder_sync(folder);
}

void folder_evict(const struct folder *folder, enum file_kind kind, uint64_t number, uint64_t from)
{
    /* The kernel drops only whole folios, which are up to this large. */
    const uint64_t folio = 2 << 20;
    int file = folder_open_file(folder, kind, number, O_RDONLY);
    if (file < 0)
        return;
    posix_fadvise(file, (off_t)(from - from % folio), 0, POSIX_FADV_DONTNEED);
    close(file);
}
