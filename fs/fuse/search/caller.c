#include "fs/fuse/search/caller.h"

#include <fcntl.h>
#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    READ_SIZE = 4096,
    FILESYSTEM_ID = 3, /* its place among the real, effective, saved and filesystem ids */
};

/* Appends a file of /proc/THREAD, and a NUL. */
static bool read_proc(pid_t thread, const char *name, struct buffer *out)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/%s", (int)thread, name);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    ssize_t got;
    do {
        uint8_t *room = buffer_reserve(out, READ_SIZE);
        got = room ? read(file, room, READ_SIZE) : -1;
        out->size += got > 0 ? (size_t)got : 0;
    } while (got > READ_SIZE / 2); /* a read of /proc falls short by a line at most, or ends it */
    close(file);
    buffer_put_u8(out, 0);
    return got >= 0 && !out->failed;
}

static bool read_id_maps(pid_t thread, struct buffer *out)
{
    return read_proc(thread, "uid_map", out) && read_proc(thread, "gid_map", out);
}

/* 0 if it cannot be seen, which takes the right to trace the thread. */
static ino_t user_namespace_of(pid_t thread)
{
    char path[64];
    struct stat status;
    snprintf(path, sizeof path, "/proc/%d/ns/user", (int)thread);
    return stat(path, &status) ? 0 : status.st_ino;
}

void caller_namespaces_init(struct caller_namespaces *namespaces)
{
    char self[32] = "";
    *namespaces = (struct caller_namespaces){.user_namespace = user_namespace_of(getpid())};
    namespaces->proc_is_ours =
        readlink("/proc/self", self, sizeof self - 1) > 0 && strtol(self, NULL, 10) == getpid();
    /* A kernel without user namespaces has no maps, for the daemon or for anybody else. */
    if (namespaces->proc_is_ours && !read_id_maps(getpid(), &namespaces->id_maps) &&
        access("/proc/self/uid_map", F_OK) == 0)
        namespaces->proc_is_ours = false;
}

void caller_namespaces_free(struct caller_namespaces *namespaces)
{
    buffer_free(&namespaces->id_maps);
}

/* `label` starts with a newline. The kernel escapes those in a thread's name. */
static const char *field(const char *status, const char *label)
{
    const char *found = strstr(status, label);
    return found ? found + strlen(label) : NULL;
}

/* Reads the next number on this line. */
static bool next_number(const char **at, int base, unsigned long long *number)
{
    if (!*at)
        return false;
    const char *start = *at + strspn(*at, " \t");
    char *end;
    if (*start == '\n')
        return false;
    *number = strtoull(start, &end, base);
    *at = end;
    return end != start;
}

static bool filesystem_id_is(const char *ids, unsigned long long wanted)
{
    unsigned long long id = 0;
    for (int i = 0; i <= FILESYSTEM_ID; i++)
        if (!next_number(&ids, 10, &id))
            return false;
    return id == wanted;
}

static bool read_groups(const char *list, struct caller *caller)
{
    gid_t *groups = NULL;
    size_t count = 0, capacity = 0;
    for (unsigned long long group; next_number(&list, 10, &group);) {
        if (array_reserve(&groups, &capacity, count + 1, sizeof *groups)) {
            free(groups);
            return false;
        }
        groups[count++] = (gid_t)group;
    }
    caller->groups = groups;
    caller->group_count = count;
    return list != NULL;
}

/* Any user can have all capabilities in a user namespace of their own. They count only for files
 * whose owners that namespace maps, so here only if it maps all that the daemon's does. */
static bool shares_ids(const struct caller_namespaces *namespaces, pid_t thread)
{
    if (!namespaces->id_maps.size ||
        (namespaces->user_namespace && namespaces->user_namespace == user_namespace_of(thread)))
        return true;
    struct buffer maps = {0};
    bool same = read_id_maps(thread, &maps) && maps.size == namespaces->id_maps.size &&
                memcmp(maps.data, namespaces->id_maps.data, maps.size) == 0;
    buffer_free(&maps);
    return same;
}

static void read_capabilities(const struct caller_namespaces *namespaces, pid_t thread,
                              const char *status, struct caller *caller)
{
    const char *effective = field(status, "\nCapEff:");
    unsigned long long capabilities;
    if (!next_number(&effective, 16, &capabilities) || !capabilities ||
        !shares_ids(namespaces, thread))
        return;
    caller->reads_all = capabilities & (1U << CAP_DAC_OVERRIDE | 1U << CAP_DAC_READ_SEARCH);
    caller->keeps_set_id = capabilities & 1U << CAP_FSETID;
}

struct caller caller_identify(const struct caller_namespaces *namespaces, pid_t thread, uid_t uid,
                              gid_t gid)
{
    struct caller caller = {.uid = uid, .gid = gid, .groups_unknown = true};
    struct buffer text = {0};
    if (namespaces->proc_is_ours && thread > 0 && read_proc(thread, "status", &text)) {
        const char *status = (const char *)text.data;
        /* They differ when the kernel acts with other credentials than the thread's own. */
        if (filesystem_id_is(field(status, "\nUid:"), uid) &&
            filesystem_id_is(field(status, "\nGid:"), gid)) {
            caller.groups_unknown = !read_groups(field(status, "\nGroups:"), &caller);
            read_capabilities(namespaces, thread, status, &caller);
        }
    }
    buffer_free(&text);
    return caller;
}

void caller_free(struct caller *caller)
{
    free((void *)caller->groups);
    caller->groups = NULL;
    caller->group_count = 0;
}

bool caller_equals(const struct caller *first, const struct caller *second)
{
    return first->uid == second->uid && first->gid == second->gid &&
           first->groups_unknown == second->groups_unknown &&
           first->reads_all == second->reads_all && first->group_count == second->group_count &&
           (!first->group_count ||
            memcmp(first->groups, second->groups, first->group_count * sizeof(gid_t)) == 0);
}
