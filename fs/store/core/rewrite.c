#include "fs/store/core/rewrite.h"

#include "fs/store/core/batch.h"
#include "fs/store/cut.h"

#include <stdlib.h>

enum {
    /* Small blocks at a file's end are joined once they have this size, or are this many. */
    TAIL_BYTES = BLOCK_PLAIN_MAX - SMALL_BLOCK,
    TAIL_BLOCKS = 512,
    TAIL_BACKLOG = 4, /* the joins that may be due before the writer does them itself */
    /* Joining may rewrite this many stored bytes for each that must move anyway. */
    JOIN_AMPLIFICATION = 4,
};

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

static bool joins_next(const struct extent *extent)
{
    return extent_end(extent) == extent[1].plain_offset && is_short(extent) && is_short(extent + 1);
}

static bool must_recode(const struct extent *extents, size_t count, size_t index,
                        const struct generation *generation)
{
    const struct extent *extent = &extents[index];
    if (extent_is_slice(extent))
        return true;
    if (extent_segment(extent)->generation != generation)
        return extent_may_be_text(extent) || is_fragment(extent);
    return (index > 0 && joins_next(extent - 1)) || (index + 1 < count && joins_next(extent));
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

static int fill_batch(struct batch *batch, const struct extent *extents, size_t count,
                      uint8_t *room)
{
    struct gathering gathering = {.batch = batch, .start = room, .end = room};
    int result = coder_take(batch->store, &gathering.coder);
    if (result)
        return result;
    struct generation *generation = core_hold_generation(batch->store);
    for (size_t i = 0; i < count && !result; i++)
        result = gather(&gathering, &extents[i], must_recode(extents, count, i, generation));
    generation_release(generation);
    coder_give(batch->store, gathering.coder);
    return result ? result : end_range(&gathering);
}

static bool still_has(const struct extents *extents, const struct extent *wanted, size_t count)
{
    size_t first = extents_find(extents, wanted->plain_offset);
    bool is_same = count <= extents->count - first;
    for (size_t i = 0; i < count && is_same; i++) {
        const struct extent *extent = extents_at(extents, first + i);
        is_same = extent->plain_offset == wanted[i].plain_offset &&
                  extent->block == wanted[i].block && extent->size == wanted[i].size &&
                  extent->skip == wanted[i].skip;
    }
    return is_same;
}

/* How a run is moved. */
struct move {
    struct store *store;
    struct pool *pool;
    bool frees_space;
    /* The file's lock is dropped while the run is encoded, so that its writers do not wait. This
     * needs the upkeep lock, which keeps the run's blocks in place. */
    bool unlocks;
};

/* The caller holds the file's lock. -EAGAIN if the run changed while that was dropped. */
static int move_run(struct move move, struct inode *inode, const struct run *run)
{
    struct batch batch = {.store = move.store, .pool = move.pool, .is_move = true};
    pthread_mutex_t *lock = file_mutex(move.store, inode->ino);
    size_t count = run->end - run->first;
    struct extent *extents = malloc(count * sizeof *extents + run->plain_size);
    if (!extents)
        return -ENOMEM;
    memcpy(extents, extents_at(run->extents, run->first), count * sizeof *extents);
    if (move.unlocks)
        pthread_mutex_unlock(lock);
    int result = fill_batch(&batch, extents, count, (uint8_t *)(extents + count));
    if (!result)
        result = batch_encode(&batch);
    if (move.unlocks)
        pthread_mutex_lock(lock);
    struct commit commit = {.change = {CHANGE_MOVE, .ino = inode->ino},
                            .frees_space = move.frees_space};
    if (!result)
        result =
            still_has(&inode->extents, extents, count) ? batch_commit(&batch, commit) : -EAGAIN;
    batch_free(&batch);
    free(extents);
    return result;
}

static bool is_doomed(const struct extents *extents, size_t index)
{
    return extent_segment(extents_at(extents, index))->doomed;
}

static uint64_t doomed_bytes(const struct run *run)
{
    uint64_t bytes = 0;
    for (size_t i = run->first; i < run->end; i++)
        if (is_doomed(run->extents, i))
            bytes += extent_stored_bytes(extents_at(run->extents, i));
    return bytes;
}

/* Whether to join the extent before the run, such as the block that a log's last lines made. */
static bool is_worth_taking(const struct run *run, uint64_t stored_max)
{
    const struct extent *extent = extents_at(run->extents, run->first - 1);
    return is_fragment(extent) ? touches_next(run->extents, run->first - 1)
                               : joins_next(extent) && extent_stored_bytes(extent) <= stored_max;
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
    uint64_t forced = doomed_bytes(&run) + (run.end - run.first) * EXTENT_LOG_COST;
    for (size_t taken = 0; run.first > lowest && run.first < run.end && taken < BLOCK_PLAIN_MAX &&
                           is_worth_taking(&run, JOIN_AMPLIFICATION * forced);) {
        taken += extents_at(extents, --run.first)->size;
        run.plain_size += extents_at(extents, run.first)->size;
    }
    return run;
}

/* Moves the next run from `*plain_offset` on, and passes it. 1 if there may be more. */
static int move_next(struct move *move, struct inode *inode, const struct rewrite *how,
                     uint64_t *plain_offset)
{
    const size_t on_one_core = 1 << 20, batch_size = move->store->batch_size;
    struct run run = find_run(&inode->extents, *plain_offset,
                              how->pool || batch_size < on_one_core ? batch_size : on_one_core);
    if (run.first == run.end)
        return 0;
    uint64_t end = extent_end(extents_at(&inode->extents, run.end - 1)), bytes = doomed_bytes(&run);
    int result = move_run(*move, inode, &run);
    /* The second try keeps the lock, so that no writer can hold the move off for ever. */
    move->unlocks = result != -EAGAIN || !move->unlocks;
    if (!move->unlocks)
        return 1;
    *plain_offset = end;
    if (how->moved)
        *how->moved += bytes;
    return result ? result : 1;
}

/* The file is let go between runs, so that one which is deleted meanwhile is not moved to its end.
 */
int rewrite_doomed(struct store *store, uint64_t ino, const struct rewrite *how)
{
    struct move move = {store, how->pool, .frees_space = true, .unlocks = true};
    int result = 1;
    for (uint64_t plain_offset = 0; result == 1;) {
        struct inode *inode;
        if (how->stop && *how->stop)
            return -ECANCELED;
        if (file_lock(store, ino, &inode) != 0)
            return 0;
        result = move_next(&move, inode, how, &plain_offset);
        file_unlock(store, inode);
    }
    return result;
}

/* The small blocks at the file's end, as far back as would make `scale` joined ones. */
static struct run find_tail(const struct extents *extents, size_t scale)
{
    struct run run = {extents, extents->count, extents->count, 0};
    while (run.first > 0 && extents_at(extents, run.first - 1)->size < SMALL_BLOCK &&
           (run.first == run.end || touches_next(extents, run.first - 1)) &&
           run.plain_size < scale * TAIL_BYTES && run.end - run.first < scale * TAIL_BLOCKS)
        run.plain_size += extents_at(extents, --run.first)->size;
    return run;
}

static bool is_enough(const struct run *run, size_t scale)
{
    return run->plain_size >= scale * TAIL_BYTES || run->end - run->first >= scale * TAIL_BLOCKS;
}

/* Joins the tail from its start, a block at a time. What would not fill one stays as it is. */
static void join_tail(struct move move, struct inode *inode)
{
    for (size_t round = 0; round < TAIL_BACKLOG; round++) {
        struct run tail = find_tail(&inode->extents, TAIL_BACKLOG);
        struct run run = {tail.extents, tail.first, tail.first, 0};
        while (run.end < tail.end && !is_enough(&run, 1))
            run.plain_size += extents_at(run.extents, run.end++)->size;
        if (!is_enough(&run, 1) || move_run(move, inode, &run) != 0)
            return;
    }
}

void rewrite_note_tail(struct store *store, struct inode *inode)
{
    size_t scale = store->has_tail_joiner ? TAIL_BACKLOG : 1;
    struct run tail = find_tail(&inode->extents, scale);
    if (is_enough(&tail, scale))
        join_tail((struct move){.store = store}, inode);
    else if (is_enough(&tail, 1))
        store->tails_due[inode->ino % FILE_LOCKS] = inode->ino;
}

void rewrite_due_tails(struct store *store, const atomic_bool *stop)
{
    for (size_t i = 0; i < FILE_LOCKS && !*stop; i++) {
        uint64_t ino = atomic_exchange(&store->tails_due[i], 0);
        struct inode *inode;
        if (!ino || file_lock(store, ino, &inode) != 0)
            continue;
        join_tail((struct move){.store = store, .unlocks = true}, inode);
        file_unlock(store, inode);
    }
}
