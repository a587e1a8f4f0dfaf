#include "fs/store/store.h"

#include "fs/os/clock.h"
#include "fs/store/core/commit.h"
#include "fs/store/core/fence.h"
#include "fs/store/core/flush.h"
#include "fs/store/disk/folder_identity.h"
#include "fs/store/load/loader.h"
#include "fs/store/upkeep/background.h"
#include "fs/store/upkeep/checkpoint.h"
#include "fs/store/upkeep/indexing.h"
#include "fs/store/upkeep/reclaim.h"
#include "fs/store/upkeep/sweep.h"

#include <sys/random.h>
#include <unistd.h>

static uint32_t clamp(uint64_t value, uint32_t least, uint32_t most)
{
    return value < least ? least : value > most ? most : (uint32_t)value;
}

/* Reclaim needs room for one segment, so a small disk gets small ones. */
static void choose_sizes(struct store *store)
{
    enum {
        SMALLEST = 256 << 10,
        LARGEST = 64 << 20,
        PER_DISK = 64
    };
    struct statvfs space;
    uint64_t disk = fstatvfs(store->folder.dir, &space) == 0 && space.f_blocks
                        ? (uint64_t)space.f_blocks * space.f_frsize
                        : UINT64_MAX;
    store->segment_size = store->options.segment_size
                              ? clamp(store->options.segment_size, 1, LARGEST)
                              : clamp(disk / PER_DISK, SMALLEST, LARGEST);
    store->batch_size = clamp(store->segment_size / 2, 2 * BLOCK_PLAIN_MAX, 4 << 20);
}

static int make_root(struct store *store)
{
    struct inode *root = tree_add(&store->tree, STORE_ROOT, S_IFDIR | 0755);
    if (!root)
        return -ENOMEM;
    /* Root may be making the store for the user whose directory it is. */
    struct stat directory;
    bool is_for_user =
        geteuid() == 0 && fstat(store->folder.dir, &directory) == 0 && directory.st_uid;
    root->uid = is_for_user ? directory.st_uid : geteuid();
    root->gid = is_for_user ? directory.st_gid : getegid();
    root->links = 2;
    root->parent = STORE_ROOT;
    root->atime = root->mtime = root->ctime = wall_time();
    return 0;
}

/* The first checkpoint comes before the identity file, so that a crash leaves either an empty
 * directory or a whole store. */
static int create(struct store *store, struct error *error)
{
    struct folder *folder = &store->folder;
    int result = getrandom(&folder->id, sizeof folder->id, 0) == sizeof folder->id ? 0 : -EIO;
    fchmod(folder->dir, 0700); /* fails, and need not work, on someone else's directory */
    fence_choose_numbers(store);
    if (!result)
        result = make_root(store);
    if (!result)
        result = checkpoint_write(store, false);
    if (result)
        return error_set(error, result, "cannot create a store in %s: %s", folder->path,
                         error_cause(result));
    return writer_lock_identity(&store->lock, folder, 0, error);
}

static int list(struct store *store, struct folder_listing *listing, struct error *error)
{
    int result = folder_list(&store->folder, listing);
    if (result)
        error_format(error, "cannot list %s: %s", store->folder.path, error_cause(result));
    return result;
}

static bool same_files(const struct folder_listing *a, const struct folder_listing *b)
{
    for (size_t i = 0; i < a->count && i < b->count; i++)
        if (a->entries[i].number != b->entries[i].number ||
            a->entries[i].kind != b->entries[i].kind)
            return false;
    return a->count == b->count;
}

/* A failure may only mean that the writer replaced files while they were being listed. */
static int load_beside_writer(struct store *store, struct folder_listing *listing,
                              struct error *error)
{
    enum {
        TRIES = 50
    };
    for (int try = 1;; try++) {
        int result = loader_run(store, listing, error);
        struct folder_listing again = {0};
        bool is_final = (!result && !store->flaws) || try == TRIES ||
                        folder_list(&store->folder, &again) || same_files(listing, &again);
        folder_listing_free(listing);
        *listing = again;
        if (is_final)
            return result;
        core_reset(store);
    }
}

/* What the last writer left may be in the page cache only, and is about to be built on. If a sync
 * of it ever failed, syncing again proves nothing, so it is also read anew from the disk. All but
 * the last two segments were durable before their successors were made. */
static int settle_tail(struct store *store, const struct folder_listing *listing,
                       struct error *error)
{
    int result = 0, segments = 0;
    for (size_t i = listing->count; i-- && segments < 2 && !result;) {
        struct folder_entry entry = listing->entries[i];
        if (entry.kind == FILE_CHECKPOINT && !entry.temporary)
            break;
        if (entry.kind != FILE_SEGMENT || entry.temporary)
            continue;
        result = folder_sync_file(&store->folder, FILE_SEGMENT, entry.number);
        folder_evict(&store->folder, FILE_SEGMENT, entry.number, 0);
        segments++;
    }
    /* The newest checkpoint's name may not be durable yet either. */
    if (!result)
        result = folder_sync(&store->folder);
    if (result)
        error_format(error, "cannot sync %s: %s", store->folder.path, error_cause(result));
    return result;
}

static int load_as_writer(struct store *store, struct folder_listing *listing, struct error *error)
{
    int result =
        writer_lock_identity(&store->lock, &store->folder, store->options.lock_wait_ms, error);
    if (!result)
        result = list(store, listing, error);
    if (!result)
        result = settle_tail(store, listing, error);
    if (!result)
        result = loader_run(store, listing, error);
    if (result)
        return result;
    fence_choose_numbers(store);
    reserve_inherit(&store->reserve);
    return 0;
}

/* Sets `*creates`, or else the folder's id. */
static int identify(struct store *store, struct folder_listing *listing, bool *creates,
                    struct error *error)
{
    int result = list(store, listing, error);
    *creates = store->options.access == STORE_CREATE && folder_listing_is_empty(listing);
    return result || *creates ? result : folder_identify(&store->folder, listing, error);
}

/* The first look keeps a lease out of a directory that is no store. Only the second, under the
 * lock, can be relied on. */
static int open_as_writer(struct store *store, struct folder_listing *listing, struct error *error)
{
    bool creates;
    int result = writer_lock_take(&store->lock, &store->folder, &store->options, error);
    if (!result)
        result = identify(store, listing, &creates, error);
    if (!result)
        result = creates ? create(store, error) : load_as_writer(store, listing, error);
    if (!result && creates)
        result = list(store, listing, error);
    if (result)
        return result;
    fence_raise(store, listing);
    result = sweep_inherit(store);
    return result ? error_set(error, result, "%s", error_cause(result)) : 0;
}

static int create_or_load(struct store *store, struct error *error)
{
    struct folder_listing listing = {0};
    bool creates;
    int result = identify(store, &listing, &creates, error);
    if (!result)
        result = store->options.access == STORE_READ ? load_beside_writer(store, &listing, error)
                                                     : open_as_writer(store, &listing, error);
    folder_listing_free(&listing);
    return result;
}

int store_open(const char *path, const struct store_options *options, struct store **store,
               struct error *error)
{
    struct error unread;
    if (!error)
        error = &unread;
    struct store *made;
    int result = core_create(options, &made);
    if (result)
        return error_set(error, result, "cannot open %s: %s", path, error_cause(result));
    result = folder_open(path, options->access == STORE_CREATE, options->io, &made->folder, error);
    if (!result) {
        choose_sizes(made);
        result = create_or_load(made, error);
    }
    if (result) {
        core_destroy(made);
        return result;
    }
    if (!options->follow)
        tree_collect_unnamed(&made->tree);
    if (made->generation && made->least_text < made->generation->trained_text)
        made->least_text = made->generation->trained_text;
    *store = made;
    return 0;
}

bool store_has_writer(const char *path)
{
    struct folder folder;
    struct folder_listing listing = {0};
    bool has_writer = folder_open(path, false, NULL, &folder, NULL) == 0 &&
                      folder_list(&folder, &listing) == 0 &&
                      folder_identify(&folder, &listing, NULL) == 0 && writer_lock_is_held(&folder);
    folder_listing_free(&listing);
    folder_close(&folder);
    return has_writer;
}

uint32_t store_owner(const struct store *store)
{
    struct stat status;
    return fstat(store->folder.dir, &status) == 0 ? status.st_uid : 0;
}

bool store_is_backup(struct store *store)
{
    pthread_mutex_lock(&store->commit_lock);
    bool is_backup = store->is_backup || store->tree.history.ends_with_backup;
    pthread_mutex_unlock(&store->commit_lock);
    return is_backup;
}

int store_sync(struct store *store)
{
    int flushing = flush_all(store, 0);
    if (reclaim_after(store, flushing))
        flushing = flush_all(store, 0);
    int syncing = commit_sync(store);
    return flushing ? flushing : syncing;
}

int store_checkpoint(struct store *store)
{
    int result = flush_all(store, 0);
    if (result)
        return result;
    background_lock_upkeep(store);
    result = checkpoint_write(store, false);
    pthread_mutex_unlock(&store->upkeep_lock);
    return result;
}

/* Leaves the store with no log to replay, and so with parity over all its names and words. */
static int settle(struct store *store)
{
    struct optimize_job job = {0};
    int result = 0;
    /* Space and indexes can wait for the next mount, so their failures are not the caller's. */
    if (store->writing && !store->options.unlogged)
        reclaim_run(store, RECLAIM_CLOSING, NULL, NULL);
    if (store->tail_bytes || store->tail_changes)
        result = checkpoint_write(store, false);
    else if (store->writing)
        result = sweep_run(store, 0);
    if (!result && store->writing)
        indexing_catch_up(store, &job);
    if (!store->options.unlogged)
        reserve_leave(&store->reserve, commit_room(store));
    return result;
}

int store_close(struct store *store)
{
    background_stop(store);
    int result = 0;
    if (store->options.access != STORE_READ) {
        result = store_sync(store);
        int settling =
            core_is_left_alone(store) || store->other_side_count || store->fence.is_closed
                ? 0
                : settle(store);
        result = result ? result : settling;
    }
    core_destroy(store);
    return result;
}

void store_abandon(struct store *store)
{
    background_stop(store);
    core_destroy(store);
}

int store_statfs(struct store *store, struct statvfs *space)
{
    enum {
        BYTES_PER_FILE = 128
    };
    if (fstatvfs(store->folder.dir, space) != 0)
        return -errno;
    state_read(store);
    uint64_t used = store->tree.inode_count - store->tree.history.version_count;
    state_unlock(store);
    space->f_ffree = space->f_favail = space->f_bavail * space->f_frsize / BYTES_PER_FILE;
    space->f_files = used + space->f_ffree;
    space->f_namemax = STORE_NAME_MAX;
    return 0;
}
