#include "fs/store/attributes.h"

#include "codec/libc.h"
#include "fs/os/clock.h"
#include "fs/store/acl.h"
#include "fs/store/request.h"
#include "fs/store/tree/node.h"

#include <sys/xattr.h>

int store_getattr(struct store *store, uint64_t ino, struct stat *status)
{
    struct inode scratch;
    state_read(store);
    const struct inode *inode = node_find(&store->tree, ino, &scratch);
    if (inode)
        core_status(store, inode, status);
    state_unlock(store);
    return inode ? 0 : -ENOENT;
}

struct wish {
    unsigned which;
    const struct stat *wanted;
};

static int take_time(struct timespec wanted, struct file_time now, struct file_time *time)
{
    *time = wanted.tv_nsec == UTIME_NOW ? now : file_time_of(wanted);
    return wanted.tv_nsec == UTIME_NOW || (wanted.tv_nsec >= 0 && wanted.tv_nsec < NANOSECONDS)
               ? 0
               : -EINVAL;
}

static int prepare_status(const struct tree *tree, struct commit *commit, const void *context)
{
    const struct wish *wish = context;
    const struct stat *wanted = wish->wanted;
    struct change *change = &commit->change;
    const struct inode *inode = tree_find(tree, change->ino);
    change->mode = wish->which & SET_MODE ? (inode->mode & S_IFMT) | (wanted->st_mode & ALLPERMS)
                                          : inode->mode;
    change->uid = wish->which & SET_UID ? wanted->st_uid : inode->uid;
    change->gid = wish->which & SET_GID ? wanted->st_gid : inode->gid;
    change->size = inode->size;
    change->atime = inode->atime;
    change->mtime = inode->mtime;
    if (wish->which & SET_SIZE) {
        if (!S_ISREG(inode->mode) || wanted->st_size < 0)
            return S_ISDIR(inode->mode) ? -EISDIR : -EINVAL;
        change->size = (uint64_t)wanted->st_size;
        change->mtime = change->time;
        commit->frees_space = change->size < tree_size(inode);
    }
    int result = 0;
    if (wish->which & SET_ATIME)
        result = take_time(wanted->st_atim, change->time, &change->atime);
    if (!result && (wish->which & SET_MTIME))
        result = take_time(wanted->st_mtim, change->time, &change->mtime);
    return result;
}

int store_setattr(struct store *store, uint64_t ino, unsigned which, const struct stat *wanted,
                  struct stat *status)
{
    struct wish wish = {which, wanted};
    uint64_t size = which & SET_SIZE ? (uint64_t)wanted->st_size : 0;
    return request_run(store, (struct request){
                                  .commit.change = {CHANGE_STATUS, .ino = ino},
                                  .after_writes_to = ino,
                                  .new_size = which & SET_SIZE ? &size : NULL,
                                  .prepare = prepare_status,
                                  .context = &wish,
                                  .status = status,
                              });
}

int store_readlink(struct store *store, uint64_t ino, char target[STORE_TARGET_MAX + 1])
{
    struct inode scratch;
    state_read(store);
    const struct inode *inode = node_find(&store->tree, ino, &scratch);
    int result = !inode ? -ENOENT : S_ISLNK(inode->mode) ? 0 : -EINVAL;
    if (!result)
        memcpy(target, inode->target, inode->size + 1);
    state_unlock(store);
    return result;
}

static int check_xattr_flags(const struct tree *tree, struct commit *commit, const void *context)
{
    const int *flags = context;
    const struct change *change = &commit->change;
    struct bytes value;
    int result = acl_is_name(change->name) ? 0 : xattrs_check(change->name, change->value);
    if (result)
        return result;
    if (xattrs_find(tree_find(tree, change->ino)->xattrs, change->name, &value))
        return *flags & XATTR_CREATE ? -EEXIST : 0;
    return *flags & XATTR_REPLACE ? -ENODATA : 0;
}

/* An ACL would contradict the permissions that a umask shows. */
static bool is_hidden(const struct store *store, struct bytes name)
{
    return store->options.owner.has_umask && acl_is_name(name);
}

static int change_xattr(struct store *store, struct change change, int flags)
{
    if (is_hidden(store, change.name))
        return -EOPNOTSUPP;
    return request_run(store, (struct request){.commit.change = change,
                                               .after_writes_to = change.ino,
                                               .prepare = check_xattr_flags,
                                               .context = &flags});
}

int store_setxattr(struct store *store, uint64_t ino, const char *name, struct bytes value,
                   int flags)
{
    return change_xattr(
        store,
        (struct change){CHANGE_SET_XATTR, ino, .name = bytes_of_string(name), .value = value},
        flags);
}

int store_removexattr(struct store *store, uint64_t ino, const char *name)
{
    return change_xattr(store,
                        (struct change){CHANGE_REMOVE_XATTR, ino, .name = bytes_of_string(name)},
                        XATTR_REPLACE);
}

int store_getxattr(struct store *store, uint64_t ino, const char *name, struct buffer *out)
{
    if (is_hidden(store, bytes_of_string(name)))
        return -ENODATA;
    struct inode scratch;
    state_read(store);
    const struct inode *inode = node_find(&store->tree, ino, &scratch);
    struct bytes value;
    int result = !inode                                                      ? -ENOENT
                 : xattrs_find(inode->xattrs, bytes_of_string(name), &value) ? 0
                                                                             : -ENODATA;
    if (!result)
        buffer_put(out, value.data, value.size);
    state_unlock(store);
    return result ? result : buffer_status(out);
}

int store_listxattr(struct store *store, uint64_t ino, struct buffer *out)
{
    struct inode scratch;
    state_read(store);
    const struct inode *inode = node_find(&store->tree, ino, &scratch);
    struct cursor cursor = cursor_over(xattrs_bytes(inode ? inode->xattrs : NULL));
    for (struct bytes name, value; xattrs_next(&cursor, &name, &value);) {
        if (is_hidden(store, name))
            continue;
        buffer_put(out, name.data, name.size);
        buffer_put_u8(out, 0);
    }
    state_unlock(store);
    return inode ? buffer_status(out) : -ENOENT;
}
