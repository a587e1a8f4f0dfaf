/* The handler for SEEK_DATA and SEEK_HOLE. */
#include "fs/fuse/daemon.h"
#include "fs/store/attributes.h"

#include <unistd.h>

/* A file that may be mapped. Its data is any page that holds some, and the holes that were read. */
struct mappable {
    struct store *store;
    uint64_t ino, size, page;
    struct byte_range read;
};

/* The first stretch of such data that ends after `offset`; at the file's size if there is none. */
static struct byte_range next_data(const struct mappable *file, uint64_t offset)
{
    struct byte_range data = {file->size, file->size};
    if (store_seek(file->store, file->ino, offset - offset % file->page, file->size, SEEK_DATA,
                   &data.from) != 0)
        data.from = file->size;
    else
        store_seek(file->store, file->ino, data.from, file->size, SEEK_HOLE, &data.to);
    if (offset < file->read.to && file->read.from < data.from)
        data = file->read;
    if (data.from < file->size)
        data.from -= data.from % file->page;
    data.to = (data.to + file->page - 1) / file->page * file->page;
    return data;
}

static int seek_in_mappable(struct mappable *file, uint64_t offset, int whence, uint64_t *found)
{
    struct stat status;
    int result = store_getattr(file->store, file->ino, &status);
    if (result || offset >= (uint64_t)status.st_size)
        return result ? result : -ENXIO;
    file->size = (uint64_t)status.st_size;
    struct byte_range data = next_data(file, offset);
    if (whence == SEEK_DATA) {
        *found = data.from > offset ? data.from : offset;
        return *found < file->size ? 0 : -ENXIO;
    }
    for (; data.from <= offset && offset < file->size; data = next_data(file, offset))
        offset = data.to;
    *found = offset < file->size ? offset : file->size;
    return 0;
}

static void on_lseek(fuse_req_t request, fuse_ino_t ino, off_t offset, int whence,
                     struct fuse_file_info *info)
{
    (void)info;
    uint64_t found;
    struct mappable file = {store_of(request), ino, .page = (uint64_t)getpagesize()};
    int result = open_files_find_mappable(&daemon_of(request)->files, ino, &file.read)
                     ? seek_in_mappable(&file, (uint64_t)offset, whence, &found)
                     : store_seek(file.store, ino, (uint64_t)offset, UINT64_MAX, whence, &found);
    if (result)
        reply_result(request, result);
    else
        fuse_reply_lseek(request, (off_t)found);
}

void seek_add_handlers(struct fuse_lowlevel_ops *operations)
{
    operations->lseek = on_lseek;
}
