#include "fs/store/core/rewrite.h"

#include "fs/store/core/batch.h"
#include "fs/store/cut.h"

/* Extents [first, end) of a file. */
struct run {
    const struct extents *extents;
    size_t first, end;
    size_t plain_size;
};

static bool is_fragment(const struct extent *extent)
{
    return extent_is_slice(extent) || extent->size < SMALL_BLOCK;
}

static bool is_short(const struct extent *extent)
{
    return extent->size < CUT_FULL_BLOCK;
}

static bool touches_next(const struct extents *extents, size_t index)
{
    return index + 1 < extents->count &&
           extent_end(extents_at(extents, index)) == extents_at(extents, index + 1)->plain_offset;
}

static bool joins_next(const struct extents *extents, size_t index)
{
    return touches_next(extents, index) && is_short(extents_at(extents, index)) &&
           is_short(extents_at(extents, index + 1));
}

static bool must_recode(const struct run *run, size_t index, const struct generation *generation)
{
    const struct extent *extent = extents_at(run->extents, index);
    if (extent_is_slice(extent))
        return true;
    if (extent_segment(extent)->generation != generation)
        return extent_may_be_text(extent) || is_fragment(extent);
    return (index > run->first && joins_next(run->extents, index - 1)) ||
           (index + 1 < run->end && joins_next(run->extents, index));
}

/* Decoded bytes that wait to be cut into blocks. */
struct gathering {
    struct batch *batch;
    struct block_coder *coder;
    uint8_t *start, *end;
    uint64_t plain_offset; /* of `start` */
};

static int end_range(struct gathering *gathering)
{
    struct bytes plain = {gathering->start, (size_t)(gathering->end - gathering->start)};
    gathering->start = gathering->end;
    return batch_add_range(gathering->batch, gathering->plain_offset, plain, false,
                           &gathering->plain_offset);
}

static int gather(struct gathering *gathering, const struct extent *extent, bool recode)
{
    uint64_t plain_end = gathering->plain_offset + (size_t)(gathering->end - gathering->start);
    int result = 0;
    if (!recode || extent->plain_offset != plain_end) {
        result = end_range(gathering);
        gathering->plain_offset = extent->plain_offset;
    }
    if (!result)
        result = recode ? extent_read(extent, gathering->coder, gathering->end)
                        : batch_add_copy(gathering->batch, extent, gathering->coder);
    if (!result && recode)
        gathering->end += extent->size;
    /* A block that cannot be read stays where it is. */
    return result == -EDAMAGED || result == -EIO ? 0 : result;
}

static int fill_batch(struct batch *batch, const struct run *run, uint8_t *room)
{
    struct gathering gathering = {.batch = batch, .start = room, .end = room};
    int result = coder_take(batch->store, &gathering.coder);
    if (result)
        return result;
    struct generation *generation = core_hold_generation(batch->store);
    for (size_t i = run->first; i < run->end && !result; i++)
        result = gather(&gathering, extents_at(run->extents, i), must_recode(run, i, generation));
    generation_release(generation);
    coder_give(batch->store, gathering.coder);
    return result ? result : end_range(&gathering);
}

static int rewrite_run(struct batch batch, uint64_t ino, const struct run *run, bool frees_space)
{
    struct buffer room = {0};
    int result =
        buffer_reserve(&room, run->plain_size) ? fill_batch(&batch, run, room.data) : -ENOMEM;
    if (!result)
        result = batch_commit(&batch, (struct commit){.change = {CHANGE_MOVE, .ino = ino},
                                                      .frees_space = frees_space});
    batch_free(&batch);
    buffer_free(&room);
    return result;
}

static bool is_doomed(const struct extents *extents, size_t index)
{
    return extent_segment(extents_at(extents, index))->doomed;
}

/* Whether to join the extent before the run. A log's last block is rewritten only when it would
 * grow by half, so each byte is rewritten a few times at most. */
static bool is_worth_taking(const struct run *run)
{
    const struct extent *extent = extents_at(run->extents, run->first - 1);
    return is_fragment(extent)
               ? touches_next(run->extents, run->first - 1)
               : joins_next(run->extents, run->first - 1) && extent->size <= 2 * run->plain_size;
}

/* The next doomed extents from `plain_offset` on, with the fragments that touch them. */
static struct run find_run(const struct extents *extents, uint64_t plain_offset, size_t most)
{
    size_t lowest = extents_find(extents, plain_offset), first = lowest;
    while (first < extents->count && !is_doomed(extents, first))
        first++;
    struct run run = {extents, first, first, 0};
    size_t unforced = 0; /* bytes taken along since the last doomed extent */
    for (; run.end < extents->count && run.plain_size < most; run.end++) {
        const struct extent *extent = extents_at(extents, run.end);
        if (is_doomed(extents, run.end))
            unforced = 0;
        else if (unforced < BLOCK_PLAIN_MAX && is_fragment(extent) &&
                 touches_next(extents, run.end - 1))
            unforced += extent->size;
        else
            break;
        run.plain_size += extent->size;
    }
    for (size_t taken = 0; run.first > lowest && run.first < run.end && taken < BLOCK_PLAIN_MAX &&
                           is_worth_taking(&run);) {
        taken += extents_at(extents, --run.first)->size;
        run.plain_size += extents_at(extents, run.first)->size;
    }
    return run;
}

static uint64_t doomed_bytes(const struct run *run)
{
    uint64_t bytes = 0;
    for (size_t i = run->first; i < run->end; i++)
        if (is_doomed(run->extents, i))
            bytes += extent_stored_bytes(extents_at(run->extents, i));
    return bytes;
}

/* The file's lock is dropped between runs, so that its writers are not kept waiting. */
int rewrite_doomed(struct store *store, uint64_t ino, const struct rewrite *how)
{
    struct batch batch = {.store = store, .pool = how->pool};
    const size_t on_one_core = 1 << 20;
    size_t most = how->pool || store->batch_size < on_one_core ? store->batch_size : on_one_core;
    uint64_t plain_offset = 0;
    int result = 0;
    for (bool more = true; more && !result;) {
        struct inode *inode;
        if (how->stop && *how->stop)
            return -ECANCELED;
        if (file_lock(store, ino, &inode) != 0)
            return 0;
        struct run run = find_run(&inode->extents, plain_offset, most);
        more = run.end < inode->extents.count;
        if (run.first < run.end) {
            plain_offset = extent_end(extents_at(&inode->extents, run.end - 1));
            if (how->moved)
                *how->moved += doomed_bytes(&run);
            result = rewrite_run(batch, ino, &run, true);
        }
        file_unlock(store, inode);
    }
    return result;
}

void rewrite_tail(struct store *store, struct inode *inode)
{
    enum {
        ENOUGH_BYTES = BLOCK_PLAIN_MAX - SMALL_BLOCK,
        ENOUGH_BLOCKS = 512
    };
    const struct extents *extents = &inode->extents;
    struct run run = {extents, extents->count, extents->count, 0};
    while (run.first > 0 && extents_at(extents, run.first - 1)->size < SMALL_BLOCK &&
           (run.first == run.end || touches_next(extents, run.first - 1))) {
        run.plain_size += extents_at(extents, --run.first)->size;
        if (run.plain_size >= ENOUGH_BYTES || run.end - run.first >= ENOUGH_BLOCKS) {
            rewrite_run((struct batch){.store = store}, inode->ino, &run, false);
            return;
        }
    }
}
