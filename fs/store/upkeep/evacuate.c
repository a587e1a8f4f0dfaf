#include "fs/store/upkeep/evacuate.h"

#include "fs/os/clock.h"
#include "fs/os/pool.h"
#include "fs/store/core/commit.h"
#include "fs/store/upkeep/checkpoint.h"
#include "fs/store/upkeep/reclaim.h"
#include "fs/store/upkeep/sweep.h"

#include <stdlib.h>

enum {
    STUCK_MS = 30000,
    STUCK_DOUBLINGS_MAX = 12, /* then a day and a half */
};

bool evacuate_is_stuck(const struct segment *segment)
{
    return segment->stuck_until_ms && monotonic_ms() < segment->stuck_until_ms;
}

int victims_choose(struct store *store,
                   bool (*choose)(const struct store *store, const struct segment *segment,
                                  void *context),
                   void *context, struct victims *victims)
{
    pthread_mutex_lock(&store->commit_lock);
    *victims =
        (struct victims){.items = calloc(store->segment_count + 1, sizeof(struct segment *))};
    for (size_t i = 0; victims->items && i < store->segment_count; i++) {
        struct segment *segment = store->segments[i];
        if (!choose(store, segment, context))
            continue;
        victims->items[victims->count++] = segment_hold(segment);
        victims->live_bytes += segment->live.stored_bytes;
    }
    pthread_mutex_unlock(&store->commit_lock);
    return victims->items ? 0 : -ENOMEM;
}

void victims_free(struct victims *victims)
{
    for (size_t i = 0; i < victims->count; i++)
        segment_release(victims->items[i]);
    free(victims->items);
    *victims = (struct victims){0};
}

struct evacuation {
    struct store *store;
    const struct rewrite *how;
    uint64_t *inos;
    size_t count, capacity;
    uint64_t first_ino; /* of those that have not been looked at */
};

static bool has_doomed_extent(const struct inode *inode)
{
    for (size_t i = 0; S_ISREG(inode->mode) && i < inode->extents.count; i++)
        if (extent_segment(extents_at(&inode->extents, i))->doomed)
            return true;
    return false;
}

static int list_files(struct evacuation *evacuation)
{
    int result = 0;
    state_read(evacuation->store);
    size_t position = 0;
    for (const struct inode *inode;
         !result && (inode = tree_next(&evacuation->store->tree, &position));) {
        if (inode->ino < evacuation->first_ino || !has_doomed_extent(inode))
            continue;
        result = array_reserve(&evacuation->inos, &evacuation->capacity, evacuation->count + 1,
                               sizeof *evacuation->inos);
        if (!result)
            evacuation->inos[evacuation->count++] = inode->ino;
    }
    evacuation->first_ino = evacuation->store->tree.next_ino;
    state_unlock(evacuation->store);
    return result;
}

static int move_file(void *context, size_t index)
{
    const struct evacuation *evacuation = context;
    return rewrite_doomed(evacuation->store, evacuation->inos[index], evacuation->how);
}

/* Victims that are emptied together. */
struct extent_group {
    struct segment **victims; /* NULL where one has been let go */
    size_t count;
    uint64_t cost, length;
};

/* Dooms the victims from `first` on whose live blocks fit in one segment. Those with nothing to
 * move go alone: they make room for the others. */
static struct extent_group doom_group(struct store *store, const struct victims *victims,
                                      size_t first)
{
    struct extent_group group = {.victims = victims->items + first};
    pthread_mutex_lock(&store->commit_lock);
    for (; first + group.count < victims->count; group.count++) {
        struct segment *victim = group.victims[group.count];
        uint64_t more = reclaim_cost(victim);
        if (group.count && (group.cost ? group.cost + more > store->segment_size : more > 0))
            break;
        group.cost += more;
        group.length += victim->length;
        victim->doomed = true;
    }
    pthread_mutex_unlock(&store->commit_lock);
    return group;
}

/* A deleted segment keeps its space for as long as it is held. */
static void let_go(struct segment **victim, bool is_stuck)
{
    (*victim)->doomed = false;
    (*victim)->stuck_until_ms =
        is_stuck ? monotonic_ms() + ((uint64_t)STUCK_MS << (*victim)->stuck_count) : 0;
    (*victim)->stuck_count += is_stuck && (*victim)->stuck_count < STUCK_DOUBLINGS_MAX;
    segment_release(*victim);
    *victim = NULL;
}

/* Returns how many it let go. The segment table still holds them, so nothing is freed here. */
static size_t let_go_of_emptied(struct store *store, const struct extent_group *group)
{
    size_t count = 0;
    state_read(store);
    for (size_t i = 0; i < group->count; i++) {
        if (group->victims[i] && !group->victims[i]->live.extents) {
            let_go(&group->victims[i], false);
            count++;
        }
    }
    state_unlock(store);
    return count;
}

/* The caller holds the commit lock. */
static bool has_active(const struct store *store, const struct victims *victims)
{
    for (size_t i = 0; i < victims->count; i++)
        if (victims->items[i] == store->log.active)
            return true;
    return false;
}

static int seal_if_victim(struct store *store, const struct victims *victims, bool *is_tight)
{
    pthread_mutex_lock(&store->commit_lock);
    if (has_active(store, victims))
        commit_prepare_seal(store);
    int result = has_active(store, victims) ? commit_seal(store) : 0;
    *is_tight = store->reserve.tight;
    pthread_mutex_unlock(&store->commit_lock);
    return result;
}

static int move_listed(struct evacuation *evacuation, const struct extent_group *group)
{
    struct store *store = evacuation->store;
    evacuation->count = 0;
    int result = list_files(evacuation);
    if (!result)
        result = pool_run(evacuation->how->pool, evacuation->count, move_file, evacuation);
    /* On a full disk, deleting what has been emptied so far makes room for the rest. */
    for (bool is_first = true; is_disk_full(result); is_first = false) {
        if ((!let_go_of_emptied(store, group) && !is_first) ||
            checkpoint_write(store, false) != 0 || sweep_finish(store) != 0)
            break;
        result = pool_run(NULL, evacuation->count, move_file, evacuation);
    }
    return result;
}

/* A file that changes before its turn may leave an old version for a snapshot, with the same doomed
 * blocks. The second round moves those. They never change, so no third is needed. */
static int move_doomed(struct store *store, const struct extent_group *group,
                       const struct rewrite *how)
{
    struct evacuation evacuation = {.store = store, .how = how};
    int result = move_listed(&evacuation, group);
    if (!result)
        result = move_listed(&evacuation, group);
    free(evacuation.inos);
    return result;
}

/* Lets go of the whole group, and sets `*any_stuck` if live blocks could not be read. */
static int empty_group(struct store *store, const struct extent_group *group,
                       const struct rewrite *how, bool *any_stuck)
{
    int result = group->cost ? move_doomed(store, group, how) : 0;
    let_go_of_emptied(store, group);
    for (size_t i = 0; i < group->count; i++) {
        if (group->victims[i]) {
            let_go(&group->victims[i], !result);
            *any_stuck |= !result;
        }
    }
    return result;
}

int evacuate(struct store *store, struct victims *victims, const struct rewrite *how)
{
    /* A checkpoint on the way must free this many times its own size. */
    const uint64_t least_yield = 4;
    bool is_tight, any_stuck = false;
    int result = seal_if_victim(store, victims, &is_tight);
    uint64_t emptied = 0;
    for (size_t done = 0; done < victims->count && !result;) {
        struct extent_group group = doom_group(store, victims, done);
        result = empty_group(store, &group, how, &any_stuck);
        done += group.count;
        emptied += group.length;
        if (!result && done < victims->count &&
            (is_tight || emptied >= least_yield * store->checkpoint.file.size)) {
            result = checkpoint_write(store, false);
            emptied = 0;
        }
    }
    if (!result)
        result = checkpoint_write(store, false);
    return result ? result : any_stuck ? -EDAMAGED : 0;
}
