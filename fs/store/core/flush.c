#include "fs/store/core/flush.h"

#include "fs/os/clock.h"
#include "fs/store/core/batch.h"
#include "fs/store/core/rewrite.h"

#include <stdlib.h>

enum {
    STORE_DIRTY_MAX = 64 << 20,
    FILE_RANGES_MAX = 1024
};

/* `leave_tail` is for sequential writes only: then what is logged is still a state that the file
 * had. */
static int flush(struct store *store, struct inode *inode, uint64_t before, bool leave_tail)
{
    struct dirty *dirty = inode->dirty;
    struct batch batch = {.store = store, .pool = store->pool, .grow = !store->options.unlogged};
    struct commit commit = {.change = {CHANGE_WRITE, inode->ino, .time = dirty->time}};
    int result = 0;
    for (size_t i = 0; i < dirty->count && dirty->ranges[i].plain_offset < before && !result; i++) {
        const struct dirty_range *range = &dirty->ranges[i];
        struct bytes plain = buffer_bytes(&range->bytes);
        if (dirty_range_end(range) > before)
            plain.size = (size_t)(before - range->plain_offset);
        result = batch_add_range(&batch, range->plain_offset, plain, leave_tail,
                                 &commit.drop_dirty_before);
    }
    if (!result)
        result = batch_commit(&batch, commit);
    batch_free(&batch);
    return result;
}

static void join_ranges(struct store *store, struct dirty *dirty)
{
    if (dirty->count < 2)
        return;
    state_write(store);
    dirty_join(dirty);
    state_unlock(store);
}

int flush_before(struct store *store, struct inode *inode, uint64_t plain_offset)
{
    if (!inode->dirty)
        return 0;
    join_ranges(store, inode->dirty);
    int result = flush(store, inode, plain_offset, false);
    if (!result)
        rewrite_note_tail(store, inode);
    return result;
}

int flush_file(struct store *store, struct inode *inode)
{
    return flush_before(store, inode, UINT64_MAX);
}

int flush_to_make_room(struct store *store, struct inode *inode)
{
    const struct dirty *dirty = inode->dirty;
    if (!dirty)
        return 0;
    if (dirty->count >= FILE_RANGES_MAX)
        return flush_file(store, inode);
    if (dirty->size < store->batch_size)
        return 0;
    return dirty->is_sequential ? flush(store, inode, UINT64_MAX, true) : flush_file(store, inode);
}

static int list_due(struct store *store, uint64_t age_ms, uint64_t **inos, size_t *count)
{
    size_t capacity = 0;
    int result = 0;
    state_read(store);
    uint64_t now = monotonic_ms();
    for (const struct dirty *dirty = store->tree.dirty_files;
         dirty && now - dirty->since_ms >= age_ms && !result; dirty = dirty->next) {
        if (!tree_find(&store->tree, dirty->ino)->links)
            continue;
        result = array_reserve(inos, &capacity, *count + 1, sizeof **inos);
        if (!result)
            (*inos)[(*count)++] = dirty->ino;
    }
    state_unlock(store);
    return result;
}

int flush_by_number(struct store *store, uint64_t ino)
{
    struct inode *inode;
    if (file_lock(store, ino, &inode) != 0)
        return 0;
    int result = flush_file(store, inode);
    file_unlock(store, inode);
    return result;
}

int flush_all(struct store *store, uint64_t age_ms)
{
    uint64_t *inos = NULL;
    size_t count = 0;
    int first_failure = list_due(store, age_ms, &inos, &count);
    for (size_t i = 0; i < count; i++) {
        int result = flush_by_number(store, inos[i]);
        if (!first_failure)
            first_failure = result;
    }
    free(inos);
    return first_failure;
}

int flush_to_budget(struct store *store)
{
    int result = 0;
    while (!result && store->tree.dirty_bytes >= STORE_DIRTY_MAX) {
        state_read(store);
        uint64_t oldest = store->tree.dirty_files ? store->tree.dirty_files->ino : 0;
        state_unlock(store);
        result = flush_by_number(store, oldest);
    }
    return result;
}
