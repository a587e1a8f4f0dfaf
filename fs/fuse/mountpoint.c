#include "fs/fuse/mountpoint.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool lies_within(const char *path, const char *directory)
{
    size_t size = strlen(directory);
    return strncmp(path, directory, size) == 0 && (size == 1 || !path[size] || path[size] == '/');
}

static int check_device(struct error *error)
{
    if (access("/dev/fuse", F_OK) == 0)
        return 0;
    return error_set(error, -ENODEV,
                     "/dev/fuse is missing: load the fuse module (modprobe fuse), or give this "
                     "container the device");
}

static int check_point(const char *point, struct error *error)
{
    struct mount old;
    if (mounts_find_at(point, &old) && mounts_is_dead(&old))
        mounts_detach(point, true);
    struct stat status;
    int result = stat(point, &status) ? -errno : S_ISDIR(status.st_mode) ? 0 : -ENOTDIR;
    if (result)
        error_format(error, "cannot mount on %s: %s", point, error_cause(result));
    return result;
}

int mountpoint_prepare(const char *store, const char *point, struct mount *mount,
                       struct error *error)
{
    int result = check_device(error);
    if (result)
        return result;
    result = mounts_canonical(store, mount->store);
    if (result)
        return error_set(error, result, "cannot open the store %s: %s", store, error_cause(result));
    result = mounts_canonical(point, mount->point);
    if (result)
        return error_set(error, result, "cannot mount on %s: %s", point, error_cause(result));
    if (lies_within(mount->store, mount->point) || lies_within(mount->point, mount->store))
        return error_set(error, -EINVAL, "the store %s and the mount point %s must lie apart",
                         mount->store, mount->point);
    return check_point(mount->point, error);
}

bool mountpoint_has_files(const char *point)
{
    DIR *directory = opendir(point);
    if (!directory)
        return false;
    const struct dirent *entry;
    do
        entry = readdir(directory);
    while (entry && (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0));
    bool has_files = entry;
    closedir(directory);
    return has_files;
}

void mountpoint_widen_read_ahead(const struct mount *mount)
{
    enum {
        READ_AHEAD_KIB = 1024
    };
    int settings = mounts_open_settings(mount);
    if (settings < 0)
        return;
    int file = openat(settings, "read_ahead_kb", O_WRONLY | O_CLOEXEC);
    close(settings);
    if (file < 0)
        return;
    dprintf(file, "%d\n", READ_AHEAD_KIB);
    close(file);
}
