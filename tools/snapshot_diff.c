#include "tools/snapshot_diff.h"

#include "fs/os/file_time.h"
#include "fs/search/text/escape.h"
#include "fs/store/acl.h"
#include "fs/store/attributes.h"
#include "fs/store/names.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A directory of both trees, or of one. Index 0 is the old tree. */
struct diff_level {
    struct listing *listings[2]; /* NULL where it is missing */
    size_t next[2];
    size_t path_size;
};

struct diff {
    struct store *store;
    struct diff_level *levels;
    size_t depth, capacity;
    struct buffer path, line;
};

static bool has_same_acl(struct store *store, const uint64_t inos[2], const char *name)
{
    struct buffer acls[2] = {0};
    for (size_t i = 0; i < 2; i++)
        store_getxattr(store, inos[i], name, &acls[i]);
    bool is_same = bytes_equal(buffer_bytes(&acls[0]), buffer_bytes(&acls[1]));
    buffer_free(&acls[0]);
    buffer_free(&acls[1]);
    return is_same;
}

/* Every change to a file sets its ctime. */
static bool has_changed(struct store *store, const uint64_t inos[2])
{
    struct stat old, new;
    if (store_getattr(store, inos[0], &old) || store_getattr(store, inos[1], &new) ||
        old.st_mode != new.st_mode || old.st_uid != new.st_uid || old.st_gid != new.st_gid)
        return true;
    if (S_ISDIR(old.st_mode))
        return !has_same_acl(store, inos, ACL_ACCESS_NAME) ||
               !has_same_acl(store, inos, ACL_DEFAULT_NAME);
    return old.st_size != new.st_size ||
           !file_time_equal(file_time_of(old.st_mtim), file_time_of(new.st_mtim)) ||
           !file_time_equal(file_time_of(old.st_ctim), file_time_of(new.st_ctim));
}

/* Takes a path that is in `diff->path`, with 0 for the tree that lacks it. */
static int visit(struct diff *diff, const uint64_t inos[2], bool is_directory)
{
    if (!inos[0] || !inos[1] || has_changed(diff->store, inos)) {
        buffer_clear(&diff->line);
        buffer_put_string(&diff->line, !inos[0] ? "+ " : !inos[1] ? "- " : "M ");
        escape_message(&diff->line,
                       diff->path.size ? buffer_bytes(&diff->path) : bytes_of_string("./"));
        buffer_put_u8(&diff->line, '\n');
        if (diff->line.failed || diff->path.failed)
            return -ENOMEM;
        fwrite(diff->line.data, 1, diff->line.size, stdout);
    }
    if (!is_directory)
        return 0;
    if (array_reserve(&diff->levels, &diff->capacity, diff->depth + 1, sizeof *diff->levels))
        return -ENOMEM;
    struct diff_level *level = &diff->levels[diff->depth++];
    *level = (struct diff_level){.path_size = diff->path.size};
    int result = 0;
    for (size_t i = 0; i < 2 && !result; i++)
        result = inos[i] ? store_list(diff->store, inos[i], &level->listings[i]) : 0;
    return result;
}

static void leave(struct diff *diff)
{
    diff->depth--;
    free(diff->levels[diff->depth].listings[0]);
    free(diff->levels[diff->depth].listings[1]);
}

static const struct listing_entry *peek(const struct diff_level *level, size_t side)
{
    const struct listing *listing = level->listings[side];
    return listing && level->next[side] < listing->count ? &listing->entries[level->next[side]]
                                                         : NULL;
}

/* A name that has become another kind of file is removed, and then added. */
static int step(struct diff *diff)
{
    struct diff_level *level = &diff->levels[diff->depth - 1];
    const struct listing_entry *old = peek(level, 0), *new = peek(level, 1);
    if (!old && !new) {
        leave(diff);
        return 0;
    }
    int order = !old ? 1 : !new ? -1 : strcmp(old->name, new->name);
    if (!order && old->type != new->type)
        order = -1;
    const struct listing_entry *entry = order > 0 ? new : old;
    const uint64_t inos[2] = {order <= 0 ? old->ino : 0, order >= 0 ? new->ino : 0};
    level->next[0] += order <= 0;
    level->next[1] += order >= 0;
    diff->path.size = level->path_size;
    buffer_put_string(&diff->path, entry->name);
    buffer_put_string(&diff->path, S_ISDIR(entry->type) ? "/" : "");
    return visit(diff, inos, S_ISDIR(entry->type));
}

int snapshot_diff_print(struct store *store, uint64_t old_top, uint64_t new_top)
{
    struct diff diff = {.store = store};
    int result = visit(&diff, (const uint64_t[]){old_top, new_top}, true);
    while (!result && diff.depth)
        result = step(&diff);
    while (diff.depth)
        leave(&diff);
    free(diff.levels);
    buffer_free(&diff.path);
    buffer_free(&diff.line);
    return result;
}
