/* Where a store's bytes are. */
#include "fs/store/store.h"

#include "fs/store/core/core.h"
#include "fs/store/disk/folder_listing.h"
#include "fs/store/upkeep/optimize.h"
#include "fs/store/upkeep/reclaim.h"

#include <stdlib.h>

static void count_files(const struct tree *tree, struct store_stats *stats)
{
    size_t position = 0;
    for (const struct inode *inode; (inode = tree_next(tree, &position));) {
        if (!inode->links || inode->is_version)
            continue;
        stats->inodes++;
        stats->directories += S_ISDIR(inode->mode);
        if (!S_ISREG(inode->mode))
            continue;
        stats->files++;
        if (__builtin_add_overflow(stats->plain_bytes, tree_size(inode), &stats->plain_bytes))
            stats->plain_bytes = UINT64_MAX;
    }
    stats->snapshots = tree->history.count;
    stats->unflushed_bytes = tree->dirty_bytes;
}

static void count_segments(const struct store *store, struct store_stats *stats)
{
    struct usage live = core_usage(store);
    stats->text_bytes = live.text_bytes;
    stats->shared_bytes = live.shared_bytes;
    stats->spelled_bytes = live.spelled_bytes;
    stats->codeword_bytes = live.dense_bytes - live.spelled_bytes;
    stats->other_data_bytes = live.stored_bytes - live.dense_bytes;
    stats->segments = store->segment_count;
    for (size_t i = 0; i < store->segment_count; i++) {
        const struct segment *segment = store->segments[i];
        const struct segment_index *index = segment->index;
        stats->index_bytes += index ? index->file.size : 0;
        stats->reclaimable_bytes += reclaim_garbage(segment);
    }
    /* Words in the log are garbage only once a checkpoint has them. */
    stats->reclaimable_bytes -=
        store->tail_words < stats->reclaimable_bytes ? store->tail_words : stats->reclaimable_bytes;
}

static int count_generations(const struct store *store, struct store_stats *stats)
{
    struct generation **generations;
    size_t count;
    int result = core_list_generations(store, &generations, &count);
    if (result)
        return result;
    stats->generations = count;
    for (size_t i = 0; i < count; i++)
        stats->vocabulary_bytes += generations[i]->file.size + generations[i]->growth_bytes;
    free(generations);
    if (store->generation) {
        const struct vocab *vocab = store->generation->vocab;
        stats->trained_text_bytes = store->generation->trained_text;
        stats->vocabulary_entries = vocab_size(vocab);
        stats->s = vocab_code(vocab).s;
        stats->c = vocab_code(vocab).c;
    }
    return 0;
}

/* Adds up the files, and counts superseded checkpoints as reclaimable. */
static int count_folder(const struct folder *folder, uint64_t checkpoint, struct store_stats *stats)
{
    struct folder_listing listing = {0};
    int result = folder_list(folder, &listing);
    for (size_t i = 0; i < listing.count; i++) {
        struct folder_entry entry = listing.entries[i];
        struct stat status;
        if (entry.temporary ||
            fstatat(folder->dir, folder_name(entry.kind, entry.number).text, &status, 0) != 0)
            continue;
        stats->stored_bytes += (uint64_t)status.st_size;
        if (entry.kind == FILE_CHECKPOINT && entry.number < checkpoint)
            stats->reclaimable_bytes += (uint64_t)status.st_size;
    }
    folder_listing_free(&listing);
    return result;
}

/* Metadata is what the rest leaves. */
static void balance(struct store_stats *stats)
{
    uint64_t known = stats->codeword_bytes + stats->spelled_bytes + stats->other_data_bytes +
                     stats->vocabulary_bytes + stats->index_bytes;
    if (stats->stored_bytes < known)
        stats->stored_bytes = known;
    uint64_t left = stats->stored_bytes - known;
    if (stats->reclaimable_bytes > left)
        stats->reclaimable_bytes = left;
    stats->metadata_bytes = left - stats->reclaimable_bytes;
}

int store_measure(struct store *store, struct store_stats *stats)
{
    *stats = (struct store_stats){0};
    pthread_mutex_lock(&store->commit_lock);
    state_read(store);
    count_files(&store->tree, stats);
    state_unlock(store);
    count_segments(store, stats);
    stats->upkeep_due = optimize_due(store) | reclaim_due(store);
    int result = count_generations(store, stats);
    if (!result)
        result = count_folder(&store->folder, store->checkpoint.number, stats);
    balance(stats);
    pthread_mutex_unlock(&store->commit_lock);
    return result;
}
