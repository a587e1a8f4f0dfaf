/* Handlers that look up, make, move and remove names. The kernel has checked permissions. */
#include "fs/store/names.h"

#include "codec/libc.h"
#include "fs/fuse/daemon.h"

static void on_lookup(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    struct stat status;
    int result = store_lookup(store_of(request), parent, name, &status);
    if (result && result != -ENOENT) {
        reply_result(request, result);
        return;
    }
    struct fuse_entry_param entry = {0};
    if (!result)
        entry = entry_of(request, &status);
    entry.entry_timeout = name_seconds(request, parent, name);
    struct store *store = store_of(request);
    if (fuse_reply_entry(request, &entry) != 0 && !result)
        store_forget(store, status.st_ino, 1);
}

static void on_forget(fuse_req_t request, fuse_ino_t ino, uint64_t holds)
{
    store_forget(store_of(request), ino, holds);
    fuse_reply_none(request);
}

static void on_forget_many(fuse_req_t request, size_t count, struct fuse_forget_data *items)
{
    for (size_t i = 0; i < count; i++)
        store_forget(store_of(request), items[i].ino, items[i].nlookup);
    fuse_reply_none(request);
}

static void make(fuse_req_t request, fuse_ino_t parent, const char *name, struct new_file file)
{
    struct stat status;
    file.uid = fuse_req_ctx(request)->uid;
    file.gid = fuse_req_ctx(request)->gid;
    file.umask = S_ISLNK(file.mode) ? 0 : fuse_req_ctx(request)->umask;
    reply_entry(request, store_make(store_of(request), parent, name, &file, &status), &status);
}

static void on_mknod(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
                     dev_t device)
{
    make(request, parent, name, (struct new_file){.mode = mode, .device = device});
}

static void on_mkdir(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode)
{
    make(request, parent, name, (struct new_file){.mode = S_IFDIR | (mode & ALLPERMS)});
}

static void on_symlink(fuse_req_t request, const char *target, fuse_ino_t parent, const char *name)
{
    make(request, parent, name, (struct new_file){.mode = S_IFLNK | ACCESSPERMS, .target = target});
}

static void on_link(fuse_req_t request, fuse_ino_t ino, fuse_ino_t parent, const char *name)
{
    struct stat status;
    reply_entry(request, store_link(store_of(request), ino, parent, name, &status), &status);
}

static void on_unlink(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    reply_result(request, store_unlink(store_of(request), parent, name));
}

static void on_rmdir(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    reply_result(request, store_rmdir(store_of(request), parent, name));
}

static void on_rename(fuse_req_t request, fuse_ino_t parent, const char *name,
                      fuse_ino_t new_parent, const char *new_name, unsigned flags)
{
    reply_result(request,
                 store_rename(store_of(request), parent, name, new_parent, new_name, flags));
}

void names_add_handlers(struct fuse_lowlevel_ops *operations)
{
    operations->lookup = on_lookup;
    operations->forget = on_forget;
    operations->forget_multi = on_forget_many;
    operations->mknod = on_mknod;
    operations->mkdir = on_mkdir;
    operations->symlink = on_symlink;
    operations->link = on_link;
    operations->unlink = on_unlink;
    operations->rmdir = on_rmdir;
    operations->rename = on_rename;
}
