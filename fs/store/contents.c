#include "fs/store/contents.h"

#include "fs/os/clock.h"
#include "fs/store/core/flush.h"
#include "fs/store/request.h"
#include "fs/store/tree/node.h"
#include "fs/store/tree/stretch.h"
#include "fs/store/upkeep/optimize.h"
#include "fs/store/upkeep/reclaim.h"

#include <unistd.h>

static int write_unflushed(struct store *store, uint64_t ino, uint64_t offset, struct bytes data)
{
    struct inode *inode;
    int result = flush_to_budget(store);
    if (!result)
        result = file_lock(store, ino, &inode);
    if (result)
        return result;
    result = flush_to_make_room(store, inode);
    if (!result) {
        state_write(store);
        result = tree_check_regular(inode);
        if (!result && data.size)
            result = tree_write_dirty(&store->tree, inode, offset, data);
        state_unlock(store);
    }
    file_unlock(store, inode);
    return result;
}

static int try_write(struct store *store, uint64_t ino, uint64_t offset, struct bytes data)
{
    pthread_rwlock_rdlock(&store->write_gate);
    int result = write_unflushed(store, ino, offset, data);
    pthread_rwlock_unlock(&store->write_gate);
    return result;
}

int store_write(struct store *store, uint64_t ino, uint64_t offset, struct bytes data)
{
    if (store->options.access == STORE_READ || store_is_snapshot(ino))
        return -EROFS;
    if (store->fence.is_closed)
        return -EIO;
    if (data.size > STORE_WRITE_MAX)
        return -EINVAL;
    if (offset > STORE_FILE_SIZE_MAX - data.size)
        return -EFBIG;
    store->last_change_ms = monotonic_ms();
    optimize_if_untrained(store);
    int result = try_write(store, ino, offset, data);
    return reclaim_after(store, result) ? try_write(store, ino, offset, data) : result;
}

int store_flush(struct store *store, uint64_t ino)
{
    state_read(store);
    const struct inode *inode = tree_find(&store->tree, ino);
    /* No crash leaves anything of a file without a name, so there is nothing to save. */
    bool has_work = inode && inode->dirty && inode->links;
    state_unlock(store);
    if (!has_work)
        return inode || store_is_snapshot(ino) ? 0 : -ENOENT;
    int result = flush_by_number(store, ino);
    if (reclaim_after(store, result))
        result = flush_by_number(store, ino);
    if (!result)
        optimize_if_untrained(store);
    return result;
}

int store_fsync(struct store *store, uint64_t ino)
{
    int result = store_flush(store, ino);
    return result ? result : commit_sync(store);
}

int store_punch(struct store *store, uint64_t ino, uint64_t offset, uint64_t size)
{
    struct change change = {CHANGE_PUNCH, ino, .offset = offset, .size = size};
    return request_run(
        store, (struct request){.commit = {change, .frees_space = true}, .after_writes_to = ino});
}

static int seek(const struct inode *inode, uint64_t offset, uint64_t end, bool wants_data,
                uint64_t *found)
{
    if (offset >= tree_size(inode))
        return -ENXIO;
    struct stretches stretches = stretches_of(inode, offset, end);
    for (struct stretch stretch; stretches_next(&stretches, &stretch);) {
        *found = stretch.from;
        if ((stretch.plain || stretch.extent.block) == wants_data)
            return 0;
    }
    *found = stretches.end;
    return wants_data ? -ENXIO : 0;
}

int store_seek(struct store *store, uint64_t ino, uint64_t offset, uint64_t end, int whence,
               uint64_t *found)
{
    if (whence != SEEK_DATA && whence != SEEK_HOLE)
        return -EINVAL;
    const struct inode *inode;
    struct inode scratch;
    state_read(store);
    int result = node_find_regular(&store->tree, ino, &scratch, &inode);
    if (!result)
        result = seek(inode, offset, end, whence == SEEK_DATA, found);
    state_unlock(store);
    return result;
}
