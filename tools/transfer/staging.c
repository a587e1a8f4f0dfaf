#include "tools/transfer/staging.h"

#include "fs/store/io.h"
#include "tools/transfer/trail.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define BUILD_NAME "unfinished-import"

/* Calls `action` on each name in a directory below STORE, until one fails. */
static int for_each_name(const struct staging *staging, const char *directory,
                         int (*action)(int store_dir, int dir, const char *name))
{
    int dir = openat(staging->dir, directory, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (dir < 0)
        return -errno;
    struct names names = {0};
    int code = trail_list(dir, &names);
    for (size_t i = 0; i < names.count && !code; i++)
        if (strcmp(names.items[i], "lost+found") != 0)
            code = action(staging->dir, dir, names.items[i]);
    trail_free_names(&names);
    close(dir);
    return code;
}

static int refuse_name(int store_dir, int dir, const char *name)
{
    (void)store_dir, (void)dir, (void)name;
    return -ENOTEMPTY;
}

static int remove_name(int store_dir, int dir, const char *name)
{
    (void)store_dir;
    return unlinkat(dir, name, 0) != 0 ? -errno : 0;
}

static int move_up(int store_dir, int dir, const char *name)
{
    return renameat(dir, name, store_dir, name) != 0 ? -errno : 0;
}

static int move_up_checkpoint(int store_dir, int dir, const char *name)
{
    const char *suffix = strrchr(name, '.');
    return suffix && strcmp(suffix, ".ckpt") == 0 ? move_up(store_dir, dir, name) : 0;
}

static int sync_directory(int dir, const char *name)
{
    int file = openat(dir, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (file < 0)
        return -errno;
    int code = io_system.sync_dir(io_system.context, file);
    close(file);
    return code;
}

static void release(struct staging *staging)
{
    if (staging->dir >= 0)
        close(staging->dir);
    free(staging->build_path);
}

static int claim(struct staging *staging)
{
    staging->created = mkdir(staging->path, 0700) == 0;
    if (!staging->created && errno != EEXIST)
        return -errno;
    staging->dir = open(staging->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (staging->dir < 0 || fstat(staging->dir, &staging->status) != 0)
        return -errno;
    if (faccessat(staging->dir, BUILD_NAME, F_OK, 0) == 0)
        return -EEXIST;
    int code = for_each_name(staging, ".", refuse_name);
    if (code)
        return code;
    if (asprintf(&staging->build_path, "%s/" BUILD_NAME, staging->path) < 0) {
        staging->build_path = NULL;
        return -ENOMEM;
    }
    if (mkdirat(staging->dir, BUILD_NAME, 0700) != 0)
        return -errno;
    /* A store's files take the owner of their directory. Some filesystems have none to set. */
    bool is_for_user = geteuid() == 0 && staging->status.st_uid != 0;
    return is_for_user &&
                   fchownat(staging->dir, BUILD_NAME, staging->status.st_uid,
                            staging->status.st_gid, AT_SYMLINK_NOFOLLOW) != 0 &&
                   errno != EPERM
               ? -errno
               : 0;
}

int staging_begin(struct staging *staging, const char *path, struct error *error)
{
    *staging = (struct staging){.path = path, .dir = -1};
    int code = claim(staging);
    if (!code)
        return 0;
    release(staging);
    if (code == -EEXIST)
        return error_set(error, code,
                         "%s holds an import that is running or was cut off; if it was cut off, "
                         "empty the directory and import again",
                         path);
    if (code == -ENOTEMPTY)
        return error_set(error, code,
                         "%s is not empty; import makes a new store (to add to one, mount it and "
                         "copy)",
                         path);
    return error_set(error, code, "%s: %s", path, error_cause(code));
}

int staging_publish(struct staging *staging)
{
    /* As private as a store that scdcfs creates. Some filesystems have no modes to set. */
    fchmod(staging->dir, 0700);
    int code = for_each_name(staging, BUILD_NAME, move_up_checkpoint);
    if (!code)
        code = sync_directory(staging->dir, ".");
    if (!code)
        code = for_each_name(staging, BUILD_NAME, move_up);
    if (!code && unlinkat(staging->dir, BUILD_NAME, AT_REMOVEDIR) != 0)
        code = -errno;
    if (!code)
        code = sync_directory(staging->dir, ".");
    if (!code && staging->created) {
        code = sync_directory(staging->dir, "..");
        if (code == -EACCES) /* a directory that may be written but not read */
            code = 0;
    }
    release(staging);
    return code;
}

void staging_discard(struct staging *staging)
{
    for_each_name(staging, BUILD_NAME, remove_name);
    unlinkat(staging->dir, BUILD_NAME, AT_REMOVEDIR);
    if (staging->created)
        rmdir(staging->path);
    release(staging);
}
