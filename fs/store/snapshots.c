#include "fs/store/snapshots.h"

#include "fs/os/clock.h"
#include "fs/store/core/flush.h"
#include "fs/store/request.h"
#include "fs/store/tree/node.h"
#include "fs/store/upkeep/reclaim.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

/* The number after the highest that follows this name, which itself counts as 1. */
static unsigned long next_number(const struct history *history, const char *name, size_t length)
{
    unsigned long next = 1;
    for (size_t i = 0; i < history->count; i++) {
        const char *other = history->snapshots[i].name;
        if (strncmp(other, name, length) != 0)
            continue;
        unsigned long number =
            other[length] == '.' ? strtoul(other + length + 1, NULL, 10) : !other[length];
        next = number >= next && number <= 2 * STORE_SNAPSHOTS_MAX ? number + 1 : next;
    }
    return next;
}

/* Without colons, which scp, rsync and editors take for separators. A later one in the same second
 * sorts after the others, even if the first of them has been deleted. */
void snapshot_choose_name(const struct store *store, struct file_time time,
                          char name[STORE_NAME_MAX + 1])
{
    const struct history *history = &store->tree.history;
    if (*name && !history_find(history, bytes_of_string(name)))
        return;
    struct timespec clamped = file_time_clamped(time);
    struct tm utc = {0};
    gmtime_r(&clamped.tv_sec, &utc);
    size_t length =
        *name ? strlen(name) : strftime(name, STORE_NAME_MAX + 1, "%Y-%m-%dT%H%M%SZ", &utc);
    unsigned long number = next_number(history, name, length);
    if (number > 1)
        snprintf(name + length, STORE_NAME_MAX + 1 - length, ".%04lu", number);
}

static int take_snapshot(struct store *store, char name[STORE_NAME_MAX + 1])
{
    int result = flush_all(store, 0); /* most of it, before writers have to wait */
    pthread_rwlock_wrlock(&store->write_gate);
    if (!result)
        result = flush_all(store, 0);
    pthread_mutex_lock(&store->commit_lock);
    struct commit commit = {.change = {CHANGE_SNAPSHOT, .time = wall_time()}};
    if (!result && !*name)
        snapshot_choose_name(store, commit.change.time, name);
    commit.change.name = bytes_of_string(name);
    if (!result)
        result = commit_run(store, &commit);
    pthread_mutex_unlock(&store->commit_lock);
    pthread_rwlock_unlock(&store->write_gate);
    return result;
}

int store_snapshot(struct store *store, char name[STORE_NAME_MAX + 1])
{
    int result = take_snapshot(store, name);
    if (reclaim_after(store, result))
        result = take_snapshot(store, name);
    return result ? result : commit_sync(store);
}

int store_delete_snapshot(struct store *store, const char *name)
{
    struct change change = {CHANGE_DROP_SNAPSHOT, .name = bytes_of_string(name)};
    return request_run(store, (struct request){.commit = {change, .frees_space = true}});
}

/* An extent of a version that only one snapshot has. */
struct own_extent {
    size_t snapshot;
    struct extent extent;
};

struct own_extents {
    struct own_extent *items;
    size_t count, capacity;
};

/* The only snapshot from `first` to `last` that has the inode, or NULL. */
static const struct snapshot *only_user(const struct history *history, uint64_t ino, uint32_t first,
                                        uint32_t last)
{
    const struct snapshot *user = history_up_to(history, last);
    return user > history->snapshots && user[-1].id >= first && user[-1].next_ino > ino ? NULL
                                                                                        : user;
}

static int list_own_extents(const struct history *history, const struct lineage *lineage,
                            struct own_extents *own)
{
    for (size_t i = 0; i < lineage->count; i++) {
        const struct version *version = &lineage->versions[i];
        const struct extents *extents = &version->inode->extents;
        const struct snapshot *user =
            only_user(history, lineage->ino, i ? version[-1].until + 1 : 0, version->until);
        for (size_t j = 0; user && S_ISREG(version->inode->mode) && j < extents->count; j++) {
            if (array_reserve(&own->items, &own->capacity, own->count + 1, sizeof *own->items))
                return -ENOMEM;
            own->items[own->count++] =
                (struct own_extent){(size_t)(user - history->snapshots), *extents_at(extents, j)};
        }
    }
    return 0;
}

static int compare_own(const void *left, const void *right)
{
    const struct own_extent *a = left, *b = right;
    uintptr_t first = (uintptr_t)a->extent.block, second = (uintptr_t)b->extent.block;
    return a->snapshot != b->snapshot ? (a->snapshot > b->snapshot) - (a->snapshot < b->snapshot)
                                      : (first > second) - (first < second);
}

/* A snapshot alone holds the part of a block that the extents of others do not cover. */
static int measure(const struct history *history, struct snapshot_info *list)
{
    struct own_extents own = {0};
    int result = 0;
    for (const struct lineage *at = history->lineages; at && !result; at = at->hh.next)
        result = list_own_extents(history, at, &own);
    if (own.count)
        qsort(own.items, own.count, sizeof *own.items, compare_own);
    for (size_t i = 0, next; i < own.count; i = next) {
        struct extent freed = own.items[i].extent;
        uint64_t whole = freed.block->text.plain_size, others = freed.block->covered;
        uint64_t used = others < whole ? others : whole;
        for (next = i; next < own.count && !compare_own(&own.items[i], &own.items[next]); next++)
            others -= own.items[next].extent.size;
        freed.size = others < used ? (uint32_t)(used - others) : 0;
        list[own.items[i].snapshot].own_bytes += extent_stored_bytes(&freed);
    }
    free(own.items);
    return result;
}

int store_list_snapshots(struct store *store, bool measures, struct snapshot_info **list,
                         size_t *count)
{
    const struct history *history = &store->tree.history;
    state_read(store);
    *count = history->count;
    *list = calloc(*count + 1, sizeof **list);
    for (size_t i = 0; *list && i < *count; i++) {
        const struct snapshot *snapshot = &history->snapshots[i];
        (*list)[i] = (struct snapshot_info){.time = snapshot->time,
                                            .root = node_number(STORE_ROOT, snapshot->id),
                                            .is_backup = snapshot->is_backup};
        snprintf((*list)[i].name, sizeof(*list)[i].name, "%s", snapshot->name);
    }
    int result = !*list ? -ENOMEM : measures ? measure(history, *list) : 0;
    state_unlock(store);
    if (result) {
        free(*list);
        *list = NULL;
    }
    return result;
}
