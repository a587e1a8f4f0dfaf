#include "fs/store/upkeep/evacuate.h"

#include "fs/store/core/commit.h"
#include "fs/store/pool.h"
#include "fs/store/upkeep/checkpoint.h"
#include "fs/store/upkeep/reclaim.h"

#include <stdlib.h>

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
};

static bool has_doomed_extent(const struct inode *inode)
{
    for (size_t i = 0; S_ISREG(inode->mode) && i < inode->extents.count; i++)
        if (extent_segment(&inode->extents.items[i])->doomed)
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
        if (!has_doomed_extent(inode))
            continue;
        result = array_reserve(&evacuation->inos, &evacuation->capacity, evacuation->count + 1,
                               sizeof *evacuation->inos);
        if (!result)
            evacuation->inos[evacuation->count++] = inode->ino;
    }
    state_unlock(evacuation->store);
    return result;
}

static int move_file(void *context, size_t index)
{
    const struct evacuation *evacuation = context;
    return rewrite_doomed(evacuation->store, evacuation->inos[index], evacuation->how);
}

/* Dooms the victims from `first` on whose live blocks fit in one segment, and returns their end.
 * Those with nothing to move, as `*is_empty` says, go alone: they make room for the others. */
static size_t doom_group(struct store *store, const struct victims *victims, size_t first,
                         bool *is_empty)
{
    uint64_t live = 0;
    size_t end = first;
    state_read(store);
    for (; end < victims->count; end++) {
        uint64_t more = reclaim_cost(victims->items[end]);
        if (end > first && (live ? live + more > store->segment_size : more > 0))
            break;
        live += more;
        victims->items[end]->doomed = true;
    }
    state_unlock(store);
    *is_empty = live == 0;
    return end;
}

static int seal_if_victim(struct store *store, const struct victims *victims, bool *is_tight)
{
    int result = 0;
    pthread_mutex_lock(&store->commit_lock);
    for (size_t i = 0; i < victims->count && !result; i++)
        if (victims->items[i] == store->log.active)
            result = commit_seal(store);
    *is_tight = store->ballast.tight;
    pthread_mutex_unlock(&store->commit_lock);
    return result;
}

/* Lets go of the victim, since a deleted segment keeps its space for as long as it is held. */
static bool settle_victim(struct store *store, struct segment **victim, bool was_emptied)
{
    struct segment *segment = *victim;
    state_read(store);
    bool is_stuck = was_emptied && segment->live.extents;
    state_unlock(store);
    segment->doomed = false;
    segment->stuck = is_stuck;
    segment_release(segment);
    *victim = NULL;
    return is_stuck;
}

static int empty_doomed(struct store *store, const struct rewrite *how)
{
    struct evacuation evacuation = {.store = store, .how = how};
    int result = list_files(&evacuation);
    if (!result)
        result = pool_run(how->pool, evacuation.count, move_file, &evacuation);
    /* On a full disk, what was moved so far may have emptied a segment. */
    if (is_disk_full(result) && checkpoint_write(store, false) == 0)
        result = pool_run(NULL, evacuation.count, move_file, &evacuation);
    free(evacuation.inos);
    return result;
}

int evacuate(struct store *store, struct victims *victims, const struct rewrite *how)
{
    enum {
        CHECKPOINT_SHARE = 4
    }; /* of what it frees, at most */
    bool is_tight, any_stuck = false;
    int result = seal_if_victim(store, victims, &is_tight);
    uint64_t emptied = 0;
    for (size_t first = 0, end; first < victims->count && !result; first = end) {
        bool is_empty;
        end = doom_group(store, victims, first, &is_empty);
        result = is_empty ? 0 : empty_doomed(store, how);
        for (size_t i = first; i < end; i++) {
            emptied += victims->items[i]->length;
            any_stuck |= settle_victim(store, &victims->items[i], !result);
        }
        if (!result && end < victims->count &&
            (is_tight || emptied >= CHECKPOINT_SHARE * store->checkpoint.file.size)) {
            result = checkpoint_write(store, false);
            emptied = 0;
        }
    }
    if (!result)
        result = checkpoint_write(store, false);
    return result ? result : any_stuck ? -EDAMAGED : 0;
}
