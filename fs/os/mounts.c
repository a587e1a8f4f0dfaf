#include "fs/os/mounts.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/vfs.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

/* A line of mountinfo; see proc(5). */
struct entry {
    const char *device, *root, *point, *type, *source, *options;
};

static bool is_octal(char digit)
{
    return digit >= '0' && digit <= '7';
}

/* Cuts the next field off, and undoes its escapes. Past the end, fields are empty. */
static const char *take_field(char **line)
{
    char *field = strsep(line, " \n"), *out = field;
    if (!field)
        return "";
    for (const char *in = field; *in; in++) {
        if (in[0] == '\\' && is_octal(in[1]) && is_octal(in[2]) && is_octal(in[3])) {
            *out++ = (char)((in[1] - '0') << 6 | (in[2] - '0') << 3 | (in[3] - '0'));
            in += 3;
        } else {
            *out++ = *in;
        }
    }
    *out = 0;
    return field;
}

static struct entry parse_entry(char *line)
{
    struct entry entry;
    take_field(&line);
    take_field(&line);
    entry.device = take_field(&line);
    entry.root = take_field(&line);
    entry.point = take_field(&line);
    while (line && strcmp(take_field(&line), "-") != 0)
        continue;
    entry.type = take_field(&line);
    entry.source = take_field(&line);
    entry.options = take_field(&line);
    return entry;
}

void mounts_ask_store(struct mount *mount)
{
    char store[PATH_MAX];
    ssize_t size = getxattr(mount->point, MOUNTS_STORE_ATTRIBUTE, store, sizeof store - 1);
    if (size > 0)
        snprintf(mount->store, sizeof mount->store, "%.*s", (int)size, store);
}

/* Only a mount whose source is no path is asked, since a daemon may be stuck. */
static bool is_mount_of(const struct entry *entry, const char *store)
{
    struct mount mount = {.store = ""};
    if (strcmp(entry->source, store) == 0)
        return true;
    if (*entry->source == '/')
        return false;
    snprintf(mount.point, sizeof mount.point, "%s", entry->point);
    mounts_ask_store(&mount);
    return strcmp(mount.store, store) == 0;
}

static bool find(const char *path, bool by_point, struct mount *mount)
{
    FILE *table = fopen("/proc/self/mountinfo", "re");
    if (!table)
        return false;
    bool found = false;
    char *line = NULL;
    for (size_t capacity = 0; getline(&line, &capacity, table) > 0;) {
        struct entry entry = parse_entry(line);
        bool is_ours = strcmp(entry.type, "fuse.scdcfs") == 0;
        bool is_read_only = strncmp(entry.options, "ro", 2) == 0;
        bool is_part = strcmp(entry.root, "/") != 0;
        if (by_point ? strcmp(entry.point, path) != 0
                     : !is_ours || is_read_only || (found && is_part) || !is_mount_of(&entry, path))
            continue;
        found = is_ours;
        snprintf(mount->store, sizeof mount->store, "%s", by_point ? entry.source : path);
        snprintf(mount->point, sizeof mount->point, "%s", entry.point);
        snprintf(mount->device, sizeof mount->device, "%s", entry.device);
        mount->is_read_only = is_read_only;
    }
    free(line);
    fclose(table);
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

bool mounts_is_on_top(const struct mount *mount)
{
    struct mount top;
    return mounts_find_at(mount->point, &top) && strcmp(top.device, mount->device) == 0;
}

/* ECONNABORTED is for a request that was waiting when the daemon went. */
bool mounts_is_dead(const struct mount *mount)
{
    struct statfs space;
    return statfs(mount->point, &space) != 0 && (errno == ENOTCONN || errno == ECONNABORTED);
}

int mounts_open_settings(const struct mount *mount)
{
    char path[64];
    snprintf(path, sizeof path, "/sys/class/bdi/%s", mount->device);
    return open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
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
