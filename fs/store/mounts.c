#include "fs/store/mounts.h"

#include <errno.h>
#include <libgen.h>
#include <mntent.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <unistd.h>

static bool find(const char *path, bool by_point, struct mount *mount)
{
    FILE *table = setmntent("/proc/self/mounts", "re");
    if (!table)
        return false;
    bool found = false;
    struct mntent entry;
    char line[4 * PATH_MAX];
    while (getmntent_r(table, &entry, line, sizeof line)) {
        bool is_ours = strcmp(entry.mnt_type, "fuse.scdcfs") == 0;
        bool is_read_only = hasmntopt(&entry, MNTOPT_RO) != NULL;
        if (strcmp(by_point ? entry.mnt_dir : entry.mnt_fsname, path) != 0 ||
            (!by_point && (!is_ours || is_read_only)))
            continue;
        found = is_ours;
        snprintf(mount->store, sizeof mount->store, "%s", entry.mnt_fsname);
        snprintf(mount->point, sizeof mount->point, "%s", entry.mnt_dir);
        mount->is_read_only = is_read_only;
    }
    endmntent(table);
    return found;
}

bool mounts_find_at(const char *point, struct mount *mount)
{
    return find(point, true, mount);
}

bool mounts_find_writer(const char *store, struct mount *mount)
{
    return find(store, false, mount);
}

int mounts_canonical(const char *path, char canonical[PATH_MAX])
{
    if (realpath(path, canonical))
        return 0;
    int failure = -errno;
    char for_parent[PATH_MAX], for_name[PATH_MAX];
    snprintf(for_parent, sizeof for_parent, "%s", path);
    snprintf(for_name, sizeof for_name, "%s", path);
    const char *name = basename(for_name);
    if (!*path || !realpath(dirname(for_parent), canonical))
        return failure;
    size_t size = strcmp(canonical, "/") == 0 ? 0 : strlen(canonical);
    return snprintf(canonical + size, PATH_MAX - size, "/%s", name) < (int)(PATH_MAX - size)
               ? 0
               : -ENAMETOOLONG;
}

unsigned mounts_lock_wait_ms(const char *store)
{
    enum {
        WHILE_KILLED_MS = 500,
        WHILE_CLOSING_MS = 15000
    };
    char canonical[PATH_MAX];
    struct mount mount;
    return realpath(store, canonical) && mounts_find_writer(canonical, &mount) ? WHILE_KILLED_MS
                                                                               : WHILE_CLOSING_MS;
}

int mounts_detach(const char *point, bool lazily)
{
    if (umount2(point, UMOUNT_NOFOLLOW | (lazily ? MNT_DETACH : 0)) == 0)
        return 0;
    if (errno != EPERM)
        return -errno;
    char *const words[] = {"fusermount3", lazily ? "-uz" : "-u", "--", (char *)point, NULL};
    pid_t child;
    int status = 0, result = -posix_spawnp(&child, words[0], NULL, NULL, words, environ);
    if (!result && waitpid(child, &status, 0) < 0)
        result = -errno;
    return result ? result : status ? -ECANCELED : 0;
}
