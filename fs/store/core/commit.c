#include "fs/store/core/commit.h"

#include "fs/os/clock.h"
#include "fs/store/core/fence.h"
#include "fs/store/disk/folder_listing.h"

#include <sys/random.h>

/* Highest first, so that what a crash leaves is still a log without gaps. */
static int set_aside_disowned(struct store *store)
{
    struct folder_listing listing = {0};
    int result = folder_list(&store->folder, &listing);
    for (size_t i = listing.count; i-- && !result;) {
        struct folder_entry entry = listing.entries[i];
        if (entry.number <= store->disowned_after || entry.temporary)
            continue;
        result = folder_set_aside(&store->folder, entry.kind, entry.number);
        if (!result)
            result = folder_sync(&store->folder);
    }
    while (!result && listing.is_backup) {
        result = folder_move_backup_end(&store->folder, &listing.backup_end, NULL);
        if (!result)
            result = folder_list(&store->folder, &listing);
    }
    folder_listing_free(&listing);
    return result;
}

/* The last segment may go on past this store's end, because it is linked to one that is still
 * written, or was copied by a backup that never finished. That would later look like a fork. */
static int detach_inherited(struct store *store)
{
    struct segment *last = core_find_segment(store, store->fence.inherited.number);
    if (!last || store->next_number < FOLDER_LEAST_TAG ||
        !((store->is_backup && last->waste) ||
          folder_is_linked(&store->folder, folder_name(FILE_SEGMENT, last->number).text)))
        return 0;
    last->waste = 0;
    return segment_write_anew(last, &store->folder);
}

int commit_begin_writing(struct store *store)
{
    if (store->options.access == STORE_READ)
        return -EROFS;
    if (store->failure || store->other_side_count)
        return store->failure ? store->failure : -EDAMAGED;
    if (store->writing)
        return fence_pass(store);
    struct epoch epoch = {.first_sequence = store->sequence};
    if (getrandom(&epoch.id, sizeof epoch.id, 0) != sizeof epoch.id)
        return -EIO;
    int result = fence_check(store);
    if (!result)
        result = detach_inherited(store);
    if (!result && store->disowned_after)
        result = set_aside_disowned(store);
    if (!result)
        result = core_add_epoch(store, epoch);
    if (result)
        return result;
    store->writing = true;
    store->is_backup = false;
    store->disowned_after = 0;
    return 0;
}

int commit_seal(struct store *store)
{
    int result = log_seal(&store->log);
    if (is_disk_full(result) && reserve_release(&store->reserve))
        result = log_seal(&store->log);
    return result;
}

void commit_prepare_seal(struct store *store)
{
    enum {
        TRIES = 6
    };
    int result = 0; /* sealing meets any failure again */
    for (int try = 0; try < TRIES && !result && log_prepare_seal(&store->log); try++) {
        pthread_mutex_unlock(&store->commit_lock);
        result = log_sync(&store->log);
        pthread_mutex_lock(&store->commit_lock);
    }
}

static int start_segment(struct store *store, size_t size)
{
    int result = commit_seal(store);
    if (result)
        return result;
    struct generation *generation = store->generation;
    struct segment_start start = {
        .epoch = store->epochs[store->epoch_count - 1].id,
        .predecessor = store->log.sealed,
        .sequence = store->sequence,
        .generation = generation ? generation->number : 0,
        .generation_digest = generation ? generation->digest : 0,
        .checkpoint = store->checkpoint.number,
    };
    struct segment *segment = segment_create(&store->folder.id, fence_take_number(store),
                                             generation, &store->bloom_budget);
    if (!segment)
        return -ENOMEM;
    result = log_start(&store->log, segment, &start,
                       size > store->segment_size ? size : store->segment_size);
    if (!result) {
        state_write(store);
        store->failure = result = core_add_segment(store, segment);
        state_unlock(store);
        store->tail_bytes += segment->length;
    }
    segment_release(segment);
    return result;
}

static int append(struct store *store, struct buffer *records)
{
    int result = 0;
    if (!log_has_room(&store->log, records->size, store->generation))
        result = start_segment(store, records->size);
    if (!result)
        result = log_append(&store->log, records);
    if (is_disk_full(result))
        reserve_note_full(&store->reserve);
    return result;
}

static uint64_t checkpoint_room(const struct store *store)
{
    enum {
        BYTES_PER_CHANGE = 32,
        BYTES_PER_EXTENT = 12,
        SPARE = 128 * 1024
    };
    uint64_t growth = store->generation ? store->generation->growth_bytes : 0;
    /* One change adds any number of extents if it copies a file, or keeps it for a snapshot. */
    uint64_t extents = store->tree.extents_added - store->checkpoint.extents_added;
    return store->checkpoint.file.size + growth + store->tail_changes * BYTES_PER_CHANGE +
           extents * BYTES_PER_EXTENT + SPARE;
}

uint64_t commit_room(const struct store *store)
{
    enum {
        SPARE = 128 * 1024
    };
    return store->segment_size + SPARE + checkpoint_room(store);
}

/* Only a checkpoint frees anything, so its room is spared. A removal may nibble at it, since
 * without removals there may be nothing to free. */
static bool release_room(struct store *store, enum change_kind kind)
{
    struct reserve *reserve = &store->reserve;
    return reserve_shrink(reserve, checkpoint_room(store)) ||
           (kind != CHANGE_MOVE && reserve_shrink(reserve, reserve->held - reserve->held / 4));
}

static int append_with_room(struct store *store, struct buffer *records,
                            const struct commit *commit)
{
    int result =
        commit->frees_space ? 0 : reserve_hold(&store->reserve, commit_room(store), records->size);
    if (!result)
        result = append(store, records);
    if (commit->frees_space && is_disk_full(result) && release_room(store, commit->change.kind))
        result = append(store, records);
    return result;
}

/* The records of one commit, in the order in which they depend on each other. */
struct records {
    struct buffer bytes;
    uint64_t sequence;
    uint32_t vocab_size;
    size_t growth_bytes;
    size_t blocks_end;
};

static void put_change(struct records *records, const struct change *change)
{
    size_t start = record_begin(&records->bytes);
    buffer_put_varint(&records->bytes, records->sequence++);
    change_put(change, &records->bytes);
    record_end(&records->bytes, start, RECORD_CHANGE);
}

static int put_words(const struct generation *generation, struct records *records)
{
    enum {
        ENTRIES_PER_RECORD = 16384
    };
    struct buffer growth = {0};
    int result = 0;
    records->vocab_size = vocab_size(generation->vocab);
    for (uint32_t first = generation->logged_size; first < records->vocab_size && !result;
         first += ENTRIES_PER_RECORD) {
        uint32_t left = records->vocab_size - first;
        buffer_clear(&growth);
        result = vocab_save_growth(generation->vocab, first,
                                   first + (left < ENTRIES_PER_RECORD ? left : ENTRIES_PER_RECORD),
                                   &growth);
        put_change(records, &(struct change){.kind = CHANGE_WORDS, .value = buffer_bytes(&growth)});
        records->growth_bytes += growth.size;
    }
    buffer_free(&growth);
    return result;
}

static int put_records(const struct store *store, const struct commit *commit,
                       struct records *records)
{
    const struct inode *inode = tree_find(&store->tree, commit->change.ino);
    bool is_orphan = inode && tree_is_orphan(inode);
    int result = 0;
    if (commit->block_count && store->generation)
        result = put_words(store->generation, records);
    for (size_t i = 0; i < commit->block_count; i++)
        record_put(&records->bytes, RECORD_BLOCK, commit->blocks[i]);
    records->blocks_end = records->bytes.size;
    if (!is_orphan && !store->options.unlogged)
        put_change(records, &commit->change);
    return result ? result : buffer_status(&records->bytes);
}

static int apply(struct store *store, const struct commit *commit, const struct records *records)
{
    struct change_place place = {store->log.active, 0, core_segment_finder(store)};
    if (commit->block_count)
        place.offset = place.segment->length - records->bytes.size + records->blocks_end;
    if (records->growth_bytes) {
        store->generation->logged_size = records->vocab_size;
        store->generation->growth_bytes += records->growth_bytes;
    }
    store->sequence = records->sequence;
    store->tail_bytes += records->bytes.size;
    store->tail_words += records->growth_bytes;
    store->tail_changes++;
    if (commit->change.kind != CHANGE_MOVE)
        store->last_change_ms = monotonic_ms();

    state_write(store);
    if (commit->drop_dirty_before)
        tree_drop_dirty(&store->tree, tree_find(&store->tree, commit->change.ino),
                        commit->drop_dirty_before);
    store->failure = change_apply(&store->tree, &commit->change, place);
    state_unlock(store);
    if (store->failure)
        core_notice(store, "%s accepts no more changes until it is opened again: %s",
                    store->folder.path, error_cause(store->failure));
    return store->failure;
}

int commit_run(struct store *store, const struct commit *commit)
{
    if (store->options.access == STORE_READ)
        return -EROFS;
    if (commit->block_count && commit->generation != store->generation)
        return -ESTALE;
    int result = store->failure ? store->failure : change_check(&store->tree, &commit->change);
    if (!result)
        result = commit_begin_writing(store);
    if (result)
        return result;
    struct records records = {.sequence = store->sequence};
    result = put_records(store, commit, &records);
    if (!result && records.bytes.size)
        result = append_with_room(store, &records.bytes, commit);
    if (!result)
        result = apply(store, commit, &records);
    buffer_free(&records.bytes);
    return result;
}

int commit_change(struct store *store, struct change change)
{
    pthread_mutex_lock(&store->commit_lock);
    int result = commit_run(store, &(struct commit){.change = change});
    pthread_mutex_unlock(&store->commit_lock);
    return result;
}

int commit_sync(struct store *store)
{
    bool failed_before = store->log.failed_sync != 0;
    int result = log_sync(&store->log);
    pthread_mutex_lock(&store->commit_lock);
    if (result) {
        /* Healing makes the data safe, but the caller who met the failure still hears of it. */
        int healing = store->log.failed_sync ? commit_seal(store) : 0;
        if (failed_before)
            result = healing;
    }
    if (!result && store->options.access != STORE_READ)
        result = fence_check(store);
    if (!result)
        log_mark_synced(&store->log, store->sequence);
    pthread_mutex_unlock(&store->commit_lock);
    return result;
}
