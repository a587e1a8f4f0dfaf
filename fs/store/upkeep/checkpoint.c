#include "fs/store/upkeep/checkpoint.h"

#include "codec/libc.h"
#include "fs/store/core/commit.h"
#include "fs/store/core/fence.h"
#include "fs/store/core/view_cache.h"
#include "fs/store/disk/guarded.h"
#include "fs/store/tree/image.h"
#include "fs/store/upkeep/sweep.h"

#include <stdlib.h>

/* What is taken under the commit lock, to be compressed and written without it. */
struct capture {
    uint64_t number;
    struct buffer head, segments;
    struct image image;
    struct generation **generations; /* the segment table keeps them alive */
    uint32_t *vocab_sizes;
    size_t generation_count;
    uint64_t *dead; /* numbers of the segments that are left out */
    size_t dead_count;
    uint64_t tail_bytes, tail_changes, tail_words, extents_added;
};

static void capture_free(struct capture *capture)
{
    buffer_free(&capture->head);
    buffer_free(&capture->segments);
    image_free(&capture->image);
    free(capture->generations);
    free(capture->vocab_sizes);
    free(capture->dead);
}

static uint64_t number_of(const struct generation *generation)
{
    return generation ? generation->number : 0;
}

static void put_head(const struct store *store, struct buffer *out)
{
    const struct history *history = &store->tree.history;
    buffer_put_varint(out, store->sequence);
    buffer_put_varint(out, store->log.sealed.number);
    buffer_put_varint(out, store->log.sealed.length);
    buffer_put_varint(out, (store->keeps_index ? CHECKPOINT_KEEPS_INDEX : 0) |
                               CHECKPOINT_HAS_TRAINING_MARK |
                               (history->ends_with_backup ? CHECKPOINT_ENDS_WITH_BACKUP : 0) |
                               (history->source.epoch ? CHECKPOINT_HAS_SOURCE : 0));
    buffer_put_varint(out, number_of(store->generation));
    size_t count = store->epoch_count;
    size_t first = count > CHECKPOINT_EPOCHS_MAX ? count - CHECKPOINT_EPOCHS_MAX : 0;
    buffer_put_varint(out, count - first);
    for (size_t i = first; i < count; i++) {
        buffer_put_u64(out, store->epochs[i].id);
        buffer_put_varint(out, store->epochs[i].first_sequence);
    }
    buffer_put_varint(out, store->least_text);
    if (history->source.epoch) {
        buffer_put_u64(out, history->source.epoch);
        buffer_put_varint(out, history->source.sequence);
    }
}

static int capture_segments(const struct store *store, struct capture *capture)
{
    capture->dead = calloc(store->segment_count + 1, sizeof *capture->dead);
    if (!capture->dead)
        return -ENOMEM;
    for (size_t i = 0; i < store->segment_count; i++)
        if (!store->segments[i]->live.extents)
            capture->dead[capture->dead_count++] = store->segments[i]->number;
    buffer_put_varint(&capture->segments, store->segment_count - capture->dead_count);
    for (size_t i = 0; i < store->segment_count; i++) {
        const struct segment *segment = store->segments[i];
        if (!segment->live.extents)
            continue;
        buffer_put_varint(&capture->segments, segment->number);
        buffer_put_varint(&capture->segments, segment->length);
        buffer_put_u64(&capture->segments, segment->epoch);
        buffer_put_varint(&capture->segments, number_of(segment->generation));
        buffer_put_varint(&capture->segments, segment->lost ? CHECKPOINT_SEGMENT_LOST : 0);
    }
    return buffer_status(&capture->segments);
}

static bool is_needed(const struct store *store, const struct generation *generation)
{
    for (size_t i = 0; i < store->segment_count; i++)
        if (store->segments[i]->generation == generation && store->segments[i]->live.extents)
            return true;
    return generation == store->generation;
}

static int capture_generations(const struct store *store, struct capture *capture)
{
    size_t count;
    int result = core_list_generations(store, &capture->generations, &count);
    if (result)
        return result;
    capture->vocab_sizes = calloc(count + 1, sizeof *capture->vocab_sizes);
    if (!capture->vocab_sizes)
        return -ENOMEM;
    for (size_t i = 0; i < count; i++) {
        struct generation *generation = capture->generations[i];
        if (!is_needed(store, generation))
            continue;
        capture->vocab_sizes[capture->generation_count] = generation->logged_size;
        capture->generations[capture->generation_count++] = generation;
    }
    return 0;
}

static int capture_store(struct store *store, struct capture *capture)
{
    pthread_mutex_lock(&store->commit_lock);
    commit_prepare_seal(store);
    int result = commit_begin_writing(store);
    if (!result)
        result = commit_seal(store);
    if (!result) {
        capture->number = fence_take_number(store);
        capture->tail_bytes = store->tail_bytes;
        capture->tail_changes = store->tail_changes;
        capture->tail_words = store->tail_words;
        capture->extents_added = store->tree.extents_added;
        put_head(store, &capture->head);
        result = capture_segments(store, capture);
    }
    if (!result)
        result = capture_generations(store, capture);
    if (!result)
        result = image_capture(&store->tree, &capture->image);
    pthread_mutex_unlock(&store->commit_lock);
    return result;
}

static int put_generation(struct store *store, struct generation *generation, uint32_t size,
                          struct buffer *out)
{
    struct buffer growth = {0};
    uint32_t trained = vocab_trained_size(generation->vocab);
    int result = size > trained ? vocab_save_growth(generation->vocab, trained, size, &growth) : 0;
    buffer_put_varint(out, generation->number);
    buffer_put_u64(out, generation->digest);
    buffer_put_sized(out, buffer_bytes(&growth));
    pthread_mutex_lock(&store->commit_lock);
    generation->growth_bytes = growth.size;
    pthread_mutex_unlock(&store->commit_lock);
    buffer_free(&growth);
    return result;
}

static int build_file(struct store *store, struct capture *capture, struct buffer *file)
{
    struct buffer *payload = &capture->head;
    int result = 0;
    buffer_put_varint(payload, capture->generation_count);
    for (size_t i = 0; i < capture->generation_count && !result; i++)
        result = put_generation(store, capture->generations[i], capture->vocab_sizes[i], payload);
    buffer_put(payload, capture->segments.data, capture->segments.size);
    if (!result)
        result = image_compress(&capture->image, payload);
    image_free(&capture->image);
    struct header header = folder_header(&store->folder, FILE_CHECKPOINT, capture->number);
    return result ? result : guarded_wrap(&header, buffer_bytes(payload), file);
}

static int write_file(struct store *store, uint64_t number, struct bytes file)
{
    int result = folder_write(&store->folder, FILE_CHECKPOINT, number, file);
    if (!is_disk_full(result))
        return result;
    /* With the lock held, no writer can take the room before the checkpoint does. */
    pthread_mutex_lock(&store->commit_lock);
    reserve_note_full(&store->reserve);
    if (reserve_release(&store->reserve))
        result = folder_write(&store->folder, FILE_CHECKPOINT, number, file);
    pthread_mutex_unlock(&store->commit_lock);
    return result;
}

/* The checkpoint may have used up the room that is kept back. Whatever is moved next must not be
 * able to take the place of the one that follows. */
static void keep_room_for_next(struct store *store)
{
    pthread_mutex_lock(&store->commit_lock);
    if (store->reserve.tight)
        reserve_hold(&store->reserve, store->checkpoint.file.size, 0);
    pthread_mutex_unlock(&store->commit_lock);
}

static int install(struct store *store, const struct capture *capture)
{
    struct checkpoint checkpoint = {.number = capture->number,
                                    .extents_added = capture->extents_added};
    struct segment **dropped = calloc(capture->dead_count + 1, sizeof(struct segment *));
    int result =
        dropped ? folder_map(&store->folder, FILE_CHECKPOINT, checkpoint.number, &checkpoint.file)
                : -ENOMEM;
    if (result) {
        free(dropped);
        return result;
    }
    pthread_mutex_lock(&store->commit_lock);
    folder_unmap(&store->checkpoint.file);
    store->checkpoint = checkpoint;
    store->tail_bytes -= capture->tail_bytes;
    store->tail_changes -= capture->tail_changes;
    store->tail_words -= capture->tail_words;
    state_write(store);
    size_t kept = 0, dead = 0;
    for (size_t i = 0; i < store->segment_count; i++) {
        struct segment *segment = store->segments[i];
        if (dead < capture->dead_count && segment->number == capture->dead[dead])
            dropped[dead++] = segment;
        else
            store->segments[kept++] = segment;
    }
    store->segment_count = kept;
    if (dead)
        tree_forget_blocks(&store->tree);
    state_unlock(store);
    pthread_mutex_unlock(&store->commit_lock);
    while (dead)
        segment_release(dropped[--dead]);
    free(dropped);
    view_cache_prune(store);
    return 0;
}

int checkpoint_write(struct store *store, bool spare_previous)
{
    uint64_t previous = store->checkpoint.number;
    struct capture capture = {0};
    struct buffer file = {0};
    int result = capture_store(store, &capture);
    if (!result)
        result = build_file(store, &capture, &file);
    if (!result)
        result = write_file(store, capture.number, buffer_bytes(&file));
    buffer_free(&file);
    if (!result)
        result = install(store, &capture);
    if (!result)
        result = sweep_run(store, spare_previous && !capture.dead_count ? previous : 0);
    keep_room_for_next(store);
    capture_free(&capture);
    libc_trim_heap();
    return result;
}

bool checkpoint_is_due(struct store *store)
{
    enum {
        CHANGES = 200 * 1000,
        BYTES = 512 << 20
    };
    pthread_mutex_lock(&store->commit_lock);
    /* The cost of a checkpoint grows with the tree, so the distance between them must too. */
    bool is_due =
        (store->tail_changes > CHANGES && store->tail_changes > store->tree.inode_count / 2) ||
        (store->tail_bytes > BYTES && store->tail_bytes / 16 > store->checkpoint.file.size);
    pthread_mutex_unlock(&store->commit_lock);
    return is_due;
}
