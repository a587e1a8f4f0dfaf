#include "tools/transfer/wanted.h"

#include <stdlib.h>
#include <string.h>

void wanted_free(struct wanted *wanted)
{
    for (size_t i = 0; i < wanted->count; i++)
        free(wanted->paths[i]);
    free(wanted->paths);
}

/* Looks up the names of `rest`, which it cuts up, and joins them again in `out`. */
static int follow_names(const struct wanted *wanted, char *rest, struct buffer *out)
{
    struct store *store = wanted->store;
    struct stat status = {.st_ino = wanted->top, .st_mode = S_IFDIR};
    while (rest) {
        const char *name = strsep(&rest, "/");
        if (!*name || strcmp(name, ".") == 0)
            continue;
        if (strcmp(name, "..") == 0)
            return -EINVAL;
        if (S_ISLNK(status.st_mode))
            return -ELOOP;
        int code = store_lookup(store, status.st_ino, name, &status);
        if (code)
            return code;
        store_forget(store, status.st_ino, 1);
        buffer_printf(out, "%s%s", out->size ? "/" : "", name);
    }
    buffer_put_u8(out, 0);
    return buffer_status(out);
}

int wanted_add(struct wanted *wanted, const char *path, struct error *error)
{
    struct buffer normal = {0};
    char *copy = strdup(path);
    int code = !copy ? -ENOMEM : *path ? follow_names(wanted, copy, &normal) : -ENOENT;
    free(copy);
    if (!code)
        code = array_reserve(&wanted->paths, &wanted->capacity, wanted->count + 1,
                             sizeof *wanted->paths);
    if (!code) {
        wanted->paths[wanted->count++] = (char *)normal.data;
        return 0;
    }
    buffer_free(&normal);
    return error_set(error, code, "%s: %s", path,
                     code == -EINVAL  ? "a path to extract cannot contain '..'"
                     : code == -ELOOP ? "a path to extract cannot pass through a symbolic link"
                                      : error_cause(code));
}

static bool is_within(const char *path, const char *directory)
{
    size_t size = strlen(directory);
    return size == 0 || (strncmp(path, directory, size) == 0 && (!path[size] || path[size] == '/'));
}

enum want wanted_test(const struct wanted *wanted, const char *path)
{
    enum want want = wanted->count ? WANTED_NOT : WANTED_WHOLLY;
    for (size_t i = 0; i < wanted->count; i++) {
        if (is_within(path, wanted->paths[i]))
            return WANTED_WHOLLY;
        if (is_within(wanted->paths[i], path))
            want = WANTED_PARTLY;
    }
    return want;
}

uint64_t wanted_size(const struct wanted *wanted)
{
    struct store_stats stats;
    return wanted->count || wanted->globs->glob_count || wanted->top != STORE_ROOT ||
                   store_measure(wanted->store, &stats)
               ? 0
               : stats.plain_bytes;
}

static bool is_plain_name(const char *name)
{
    return *name && !strchr(name, '/') && strcmp(name, ".") != 0 && strcmp(name, "..") != 0;
}

static int visit_child(const struct wanted *wanted, struct trail *trail,
                       const struct listing_entry *child, enum want want,
                       struct wanted_visitor visitor)
{
    int code = is_plain_name(child->name) ? trail_enter(trail, child->name) : -EDAMAGED;
    if (code)
        return code;
    if (want == WANTED_PARTLY)
        want = wanted_test(wanted, trail_path(trail));
    /* As in grep, the directories on the way to a path that was asked for are not matched. */
    if (want == WANTED_PARTLY ||
        (want == WANTED_WHOLLY &&
         !globs_exclude(wanted->globs, trail_path(trail), S_ISDIR(child->type))))
        code = visitor.visit(visitor.context, child, want);
    trail_leave(trail);
    return code;
}

int wanted_visit_children(const struct wanted *wanted, struct trail *trail, uint64_t ino,
                          enum want want, struct wanted_visitor visitor)
{
    struct listing *listing;
    int code = store_list(wanted->store, ino, &listing);
    if (code)
        return code;
    if (listing->count && trail->depth >= TRAIL_DEPTH_MAX)
        code = -ENAMETOOLONG;
    for (size_t i = 0; !code && i < listing->count; i++)
        code = visit_child(wanted, trail, &listing->entries[i], want, visitor);
    free(listing);
    /* The snapshots are not listed, and so are taken only where a path names them. */
    struct stat status;
    for (size_t i = 0; !code && ino == STORE_ROOT && i < wanted->count; i++)
        if (is_within(wanted->paths[i], STORE_SNAPSHOTS_NAME) &&
            store_resolve(wanted->store, STORE_SNAPSHOTS_NAME, false, &status) == 0 &&
            status.st_ino == STORE_SNAPSHOTS)
            return visit_child(
                wanted, trail,
                &(struct listing_entry){STORE_SNAPSHOTS_NAME, STORE_SNAPSHOTS, S_IFDIR},
                WANTED_PARTLY, visitor);
    return code;
}
