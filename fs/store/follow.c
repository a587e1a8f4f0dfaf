/* Keeps a read-only store up with its writer, which may be on another host.
 *
 * Between checkpoints that is a matter of replaying more of the log. After a checkpoint the writer
 * may delete what has not been read yet, so the store is loaded anew beside the old state, and the
 * two are swapped under the lock. Inode numbers are never used twice, and so keep their meaning.
 */
#include "fs/store/store.h"

#include "fs/store/load/loader.h"

static void swap_bytes(void *a, void *b, size_t size)
{
    for (uint8_t *left = a, *right = b; size--; left++, right++) {
        uint8_t byte = *left;
        *left = *right;
        *right = byte;
    }
}

#define SWAP(field) swap_bytes(&store->field, &fresh->field, sizeof store->field)

/* NOLINTBEGIN(bugprone-sizeof-expression): pointers are swapped as pointers */
static void swap_states(struct store *store, struct store *fresh)
{
    SWAP(tree);
    SWAP(segments);
    SWAP(segment_count);
    SWAP(segment_capacity);
    SWAP(generation);
    SWAP(checkpoint);
    SWAP(epochs);
    SWAP(epoch_count);
    SWAP(epoch_capacity);
    store->followed = fresh->followed;
    store->log.sealed = fresh->log.sealed;
    store->sequence = fresh->sequence;
    store->newest_listed = fresh->newest_listed;
    store->is_backup = fresh->is_backup;
    store->backup_end = fresh->backup_end;
    store->tail_words = fresh->tail_words;
    store->failure = 0;
    store->reloads++;
}
/* NOLINTEND(bugprone-sizeof-expression) */

/* Files that are gone but still open come along, with the segments that they lie in. */
static int take_over(struct store *store, struct store *fresh)
{
    state_write(store);
    int result =
        array_reserve(&store->retired, &store->retired_capacity,
                      store->retired_count + store->segment_count, sizeof(struct segment *));
    if (!result)
        result = tree_move_holds(&store->tree, &fresh->tree);
    for (size_t i = 0; i < store->segment_count && !result; i++)
        store->retired[store->retired_count++] = segment_hold(store->segments[i]);
    for (size_t i = 0; i < fresh->segment_count; i++)
        fresh->segments[i]->text.bloom_budget = &store->bloom_budget;
    if (!result)
        swap_states(store, fresh);
    /* Under the lock, since this changes the live counts of the retired segments. */
    tree_clear(&fresh->tree);
    state_unlock(store);
    return result;
}

static int load_anew(struct store *store, struct error *error)
{
    const char *path = store->folder.path;
    struct store_options options = store->options;
    options.notice = NULL; /* what is wrong with the store was said when it was opened */
    struct store *fresh;
    int result = store_open(path, &options, &fresh, error);
    if (result)
        return result;
    if (memcmp(&fresh->folder.id, &store->folder.id, sizeof store->folder.id) != 0) {
        result = error_set(error, -EXDEV, "%s is now another store; mount it again", path);
    } else if (fresh->is_rolled_back && fresh->sequence < store->sequence) {
        result = error_set(error, -EAGAIN, "the log of %s is cut short", path);
    } else {
        pthread_mutex_lock(&store->commit_lock);
        result = take_over(store, fresh);
        pthread_mutex_unlock(&store->commit_lock);
        if (result)
            error_format(error, "%s", error_cause(result));
    }
    store_close(fresh);
    return result;
}

static void release_retired(struct store *store)
{
    for (size_t i = store->retired_count; i--;) {
        struct segment *segment = store->retired[i];
        if (segment->live.extents)
            continue;
        state_write(store);
        store->retired[i] = store->retired[--store->retired_count];
        tree_forget_blocks(&store->tree);
        state_unlock(store);
        segment_release(segment);
    }
}

static bool has_same_base(const struct store *store, const struct folder_listing *listing)
{
    return folder_listing_newest(listing, FILE_CHECKPOINT) == store->newest_listed &&
           listing->is_backup == store->is_backup &&
           listing->backup_end.number == store->backup_end.number &&
           listing->backup_end.length == store->backup_end.length;
}

int store_follow(struct store *store, struct error *error)
{
    struct folder_listing listing = {0};
    int result = folder_list(&store->folder, &listing);
    if (result)
        return error_set(error, result, "cannot list %s: %s", store->folder.path,
                         error_cause(result));
    pthread_mutex_lock(&store->commit_lock);
    /* After a failure the tree is still whole, but only loading anew can take it further. */
    if (!has_same_base(store, &listing))
        store->failure = -ESTALE;
    else if (!store->failure && !store->is_backup)
        store->failure = loader_catch_up(store, &listing, error);
    bool is_stuck = store->failure;
    pthread_mutex_unlock(&store->commit_lock);
    folder_listing_free(&listing);
    result = is_stuck ? load_anew(store, error) : 0;
    pthread_mutex_lock(&store->commit_lock);
    release_retired(store);
    pthread_mutex_unlock(&store->commit_lock);
    return result;
}
