#include "fs/store/contents.h"

#include "fs/os/clock.h"
#include "fs/store/core/flush.h"
#include "fs/store/request.h"
#include "fs/store/tree/stretch.h"
#include "fs/store/upkeep/optimize.h"
#include "fs/store/upkeep/reclaim.h"

#include <stdlib.h>
#include <unistd.h>

/* What is left to decode once the lock is dropped. Each extent holds its segment. */
struct file_read {
    uint64_t offset;
    uint8_t *out;
    struct extent *extents;
    size_t count, capacity;
};

static int plan_reading(const struct inode *inode, size_t size, struct file_read *reading,
                        size_t *got)
{
    struct stretches stretches = stretches_of(inode, reading->offset, reading->offset + size);
    for (struct stretch stretch; stretches_next(&stretches, &stretch);) {
        uint8_t *out = reading->out + *got;
        size_t length = (size_t)(stretch.to - stretch.from);
        *got += length;
        if (stretch.plain) {
            memcpy(out, stretch.plain, length);
        } else if (!stretch.extent.block) {
            memset(out, 0, length);
        } else {
            if (array_reserve(&reading->extents, &reading->capacity, reading->count + 1,
                              sizeof stretch.extent))
                return -ENOMEM;
            segment_hold(extent_segment(&stretch.extent));
            reading->extents[reading->count++] = stretch.extent;
        }
    }
    return 0;
}

static int decode(struct store *store, const struct file_read *reading)
{
    struct block_coder *coder;
    int result = coder_take(store, &coder);
    if (result)
        return result;
    for (size_t i = 0; i < reading->count && !result; i++) {
        const struct extent *extent = &reading->extents[i];
        result =
            extent_read(extent, coder, reading->out + (extent->plain_offset - reading->offset));
    }
    coder_give(store, coder);
    return result;
}

int store_read(struct store *store, uint64_t ino, uint64_t offset, size_t size, uint8_t *out,
               size_t *got)
{
    struct file_read reading = {.offset = offset, .out = out};
    const struct inode *inode;
    *got = 0;
    state_read(store);
    int result = tree_find_regular(&store->tree, ino, &inode);
    if (!result)
        result = plan_reading(inode, size, &reading, got);
    state_unlock(store);
    if (!result && reading.count)
        result = decode(store, &reading);
    for (size_t i = 0; i < reading.count; i++)
        segment_release(extent_segment(&reading.extents[i]));
    free(reading.extents);
    return result;
}

static int try_write(struct store *store, uint64_t ino, uint64_t offset, struct bytes data)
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

int store_write(struct store *store, uint64_t ino, uint64_t offset, struct bytes data)
{
    if (store->options.access == STORE_READ)
        return -EROFS;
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
        return inode ? 0 : -ENOENT;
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

static int seek(const struct inode *inode, uint64_t offset, bool wants_data, uint64_t *found)
{
    if (offset >= tree_size(inode))
        return -ENXIO;
    struct stretches stretches = stretches_of(inode, offset, UINT64_MAX);
    for (struct stretch stretch; stretches_next(&stretches, &stretch);) {
        *found = stretch.from;
        if ((stretch.plain || stretch.extent.block) == wants_data)
            return 0;
    }
    *found = tree_size(inode);
    return wants_data ? -ENXIO : 0;
}

int store_seek(struct store *store, uint64_t ino, uint64_t offset, int whence, uint64_t *found)
{
    if (whence != SEEK_DATA && whence != SEEK_HOLE)
        return -EINVAL;
    const struct inode *inode;
    state_read(store);
    int result = tree_find_regular(&store->tree, ino, &inode);
    if (!result)
        result = seek(inode, offset, whence == SEEK_DATA, found);
    state_unlock(store);
    return result;
}
