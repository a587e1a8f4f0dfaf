#include "fs/store/core/core.h"

#include "codec/libc.h"
#include "fs/os/clock.h"
#include "fs/os/pool.h"
#include "fs/store/core/view_cache.h"
#include "fs/store/names.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static void init_locks(struct store *store)
{
    pthread_mutex_init(&store->upkeep_lock, NULL);
    pthread_mutex_init(&store->commit_lock, NULL);
    pthread_mutex_init(&store->coder_lock, NULL);
    for (size_t i = 0; i < FILE_LOCKS; i++)
        pthread_mutex_init(&store->file_locks[i], NULL);
    libc_fair_rwlock_init(&store->write_gate);
    libc_fair_rwlock_init(&store->state_lock);
}

int core_create(const struct store_options *options, struct store **store)
{
    struct store *made = calloc(1, sizeof *made);
    if (!made)
        return -ENOMEM;
    made->options = *options;
    made->folder.dir = -1;
    made->lock = WRITER_LOCK_NONE;
    made->last_change_ms = monotonic_ms();
    init_locks(made);
    log_init(&made->log, &made->folder);
    reserve_init(&made->reserve, &made->folder);
    if (pool_create(&made->pool) || view_cache_create(&made->views)) {
        core_destroy(made);
        return -ENOMEM;
    }
    *store = made;
    return 0;
}

void core_reset(struct store *store)
{
    tree_clear(&store->tree);
    while (store->segment_count)
        segment_release(store->segments[--store->segment_count]);
    while (store->retired_count)
        segment_release(store->retired[--store->retired_count]);
    store->followed = NULL;
    core_set_generation(store, NULL);
    folder_unmap(&store->checkpoint.file);
    store->epoch_count = 0;
    store->flaws = 0;
    store->tail_words = store->least_text = 0;
    store->is_rolled_back = false;
    store->other_side_count = 0;
    store->trailing_words = store->disowned_after = store->tail_bytes = store->tail_changes = 0;
}

void core_destroy(struct store *store)
{
    view_cache_destroy(store->views);
    pool_destroy(store->pool);
    log_destroy(&store->log);
    reserve_release(&store->reserve);
    /* The next writer need not wait while a large tree is freed. */
    writer_lock_release(&store->lock);
    folder_close(&store->folder);
    core_reset(store);
    folder_listing_free(&store->fence.loaded);
    free(store->needless);
    free(store->retired);
    free(store->segments);
    free(store->epochs);
    while (store->coder_count)
        block_coder_destroy(store->coders[--store->coder_count]);
    pthread_rwlock_destroy(&store->state_lock);
    pthread_rwlock_destroy(&store->write_gate);
    for (size_t i = 0; i < FILE_LOCKS; i++)
        pthread_mutex_destroy(&store->file_locks[i]);
    pthread_mutex_destroy(&store->coder_lock);
    pthread_mutex_destroy(&store->commit_lock);
    pthread_mutex_destroy(&store->upkeep_lock);
    free(store);
}

void core_notice(const struct store *store, const char *format, ...)
{
    if (!store->options.notice)
        return;
    struct error sentence;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(sentence.text, sizeof sentence.text, format, arguments);
    va_end(arguments);
    store->options.notice(store->options.notice_context, sentence.text);
}

void state_read(struct store *store)
{
    pthread_rwlock_rdlock(&store->state_lock);
}

void state_write(struct store *store)
{
    pthread_rwlock_wrlock(&store->state_lock);
    store->version++;
}

void state_unlock(struct store *store)
{
    pthread_rwlock_unlock(&store->state_lock);
}

void core_override(const struct store *store, uint32_t *mode, uint32_t *uid, uint32_t *gid)
{
    const struct owner_override *owner = &store->options.owner;
    if (owner->has_umask && !S_ISLNK(*mode))
        *mode = (*mode & S_IFMT) | (0777 & ~owner->umask);
    if (owner->has_uid)
        *uid = owner->uid;
    if (owner->has_gid)
        *gid = owner->gid;
}

void core_status(const struct store *store, const struct inode *inode, struct stat *status)
{
    tree_status(inode, status);
    core_override(store, &status->st_mode, &status->st_uid, &status->st_gid);
}

int file_lock(struct store *store, uint64_t ino, struct inode **inode)
{
    state_read(store);
    *inode = tree_find(&store->tree, ino);
    if (*inode)
        (*inode)->holds++;
    state_unlock(store);
    if (!*inode)
        return -ENOENT;
    pthread_mutex_lock(file_mutex(store, ino));
    return 0;
}

void file_unlock(struct store *store, struct inode *inode)
{
    pthread_mutex_unlock(file_mutex(store, inode->ino));
    store_forget(store, inode->ino, 1);
}

int coder_take(struct store *store, struct block_coder **coder)
{
    pthread_mutex_lock(&store->coder_lock);
    *coder = store->coder_count ? store->coders[--store->coder_count] : NULL;
    pthread_mutex_unlock(&store->coder_lock);
    return *coder ? 0 : block_coder_create(coder);
}

void coder_give(struct store *store, struct block_coder *coder)
{
    pthread_mutex_lock(&store->coder_lock);
    bool kept = store->coder_count < IDLE_CODERS;
    if (kept)
        store->coders[store->coder_count++] = coder;
    pthread_mutex_unlock(&store->coder_lock);
    if (!kept)
        block_coder_destroy(coder);
}

struct segment *core_find_segment(const struct store *store, uint64_t number)
{
    size_t low = 0, high = store->segment_count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (store->segments[middle]->number == number)
            return store->segments[middle];
        if (store->segments[middle]->number < number)
            low = middle + 1;
        else
            high = middle;
    }
    return NULL;
}

static struct segment *find_segment(void *store, uint64_t number)
{
    return core_find_segment(store, number);
}

struct segment_finder core_segment_finder(struct store *store)
{
    return (struct segment_finder){find_segment, store};
}

int core_add_segment(struct store *store, struct segment *segment)
{
    int result = array_reserve(&store->segments, &store->segment_capacity, store->segment_count + 1,
                               sizeof(struct segment *));
    if (!result)
        store->segments[store->segment_count++] = segment_hold(segment);
    return result;
}

int core_add_epoch(struct store *store, struct epoch epoch)
{
    int result =
        array_reserve(&store->epochs, &store->epoch_capacity, store->epoch_count + 1, sizeof epoch);
    if (!result)
        store->epochs[store->epoch_count++] = epoch;
    return result;
}

void core_set_generation(struct store *store, struct generation *generation)
{
    enum {
        ENOUGH_TO_RANK = 512 * 1024
    };
    generation_hold(generation);
    generation_release(store->generation);
    store->generation = generation;
    store->is_untrained = generation && generation->trained_text < ENOUGH_TO_RANK;
}

struct generation *core_hold_generation(struct store *store)
{
    state_read(store);
    struct generation *generation = generation_hold(store->generation);
    state_unlock(store);
    return generation;
}

struct usage core_usage(const struct store *store)
{
    struct usage sum = {0};
    for (size_t i = 0; i < store->segment_count; i++) {
        const struct usage *live = &store->segments[i]->live;
        sum.extents += live->extents;
        sum.stored_bytes += live->stored_bytes;
        sum.dense_bytes += live->dense_bytes;
        sum.spelled_bytes += live->spelled_bytes;
        sum.text_bytes += live->text_bytes;
        sum.shared_bytes += live->shared_bytes;
        sum.loose_blocks += live->loose_blocks;
    }
    return sum;
}

int core_list_generations(const struct store *store, struct generation ***list, size_t *count)
{
    *list = calloc(store->segment_count + 1, sizeof(struct generation *));
    if (!*list)
        return -ENOMEM;
    *count = 0;
    for (size_t i = 0; i <= store->segment_count; i++) {
        struct generation *generation =
            i < store->segment_count ? store->segments[i]->generation : store->generation;
        size_t seen = 0;
        while (seen < *count && (*list)[seen] != generation)
            seen++;
        if (generation && seen == *count)
            (*list)[(*count)++] = generation;
    }
    return 0;
}
