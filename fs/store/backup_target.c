#include "fs/store/backup_target.h"

#include "fs/store/disk/folder_identity.h"

#include <unistd.h>

struct log_point backup_end_of(const struct store *store)
{
    return store->log.sealed.number > store->checkpoint.number
               ? store->log.sealed
               : (struct log_point){store->checkpoint.number, 0};
}

/* This fails on read-only media, or if the file has been replaced, and is not needed in either
 * case. */
void backup_sync_source(const struct store *source)
{
    if (backup_end_of(source).length)
        folder_sync_file(&source->folder, FILE_SEGMENT, backup_end_of(source).number);
}

/* Words at the end of its log do not count: they may be the start of a write that failed, which the
 * store itself has disowned. Nor does an epoch without changes. */
struct state_mark backup_state_of(const struct store *store)
{
    size_t last = store->epoch_count - 1;
    while (last && store->epochs[last].first_sequence == store->sequence)
        last--;
    return (struct state_mark){store->epochs[last].id, store->sequence - store->trailing_words};
}

bool backup_went_through(const struct store *store, struct state_mark state)
{
    for (size_t i = 0; i < store->epoch_count; i++)
        if (store->epochs[i].id == state.epoch)
            return state.sequence <= (i + 1 == store->epoch_count
                                          ? store->sequence
                                          : store->epochs[i + 1].first_sequence);
    return false;
}

/* Whether the files of `store` can be laid over those of `copy`. */
static bool is_ancestor(const struct store *copy, const struct store *store)
{
    bool knows_epoch = false;
    for (size_t i = 0; i < store->epoch_count; i++)
        knows_epoch |= store->epochs[i].id == copy->epochs[copy->epoch_count - 1].id;
    return knows_epoch && backup_went_through(store, backup_state_of(copy)) &&
           backup_end_of(copy).number <= backup_end_of(store).number;
}

int backup_target_fail(const struct backup_target *target, int result, struct error *error)
{
    return error_set(error, result, "cannot write to %s: %s", target->folder.path,
                     error_cause(result));
}

int backup_refuse_diverged(const struct store *copy, const struct store *source,
                           struct error *error)
{
    const char *path = copy->folder.path, *origin = source->folder.path;
    /* Writing to a backup makes it an ordinary store. */
    if (copy->is_backup || copy->tree.history.ends_with_backup)
        error_format(error,
                     "%s holds changes that %s lacks: that store was restored from an older "
                     "copy, or went back to an earlier state",
                     path, origin);
    else
        error_format(error, "%s has been written to since it was copied from %s", path, origin);
    struct error cause = *error;
    return error_set(error, -EEXIST,
                     "%s. A backup would lose that: save what you need with `scdc extract`, "
                     "then use --overwrite, or back up into an empty directory",
                     cause.text);
}

/* Sets `*is_void` if nothing of it can be built on. */
static int examine_previous(struct backup_target *target, const struct store *source,
                            bool overwrite, bool *is_void, struct error *error)
{
    const char *path = target->folder.path;
    struct store *previous;
    int result = store_open(path, &(struct store_options){.access = STORE_READ}, &previous, error);
    *is_void = overwrite && result == -EDAMAGED;
    if (result)
        return *is_void ? 0 : result;
    target->end = backup_end_of(previous);
    if (previous->flaws)
        result = error_set(
            error, -EEXIST,
            "%s is an incomplete copy; use --overwrite, or back up into an empty directory", path);
    else if (!is_ancestor(previous, source))
        result = backup_refuse_diverged(previous, source, error);
    store_close(previous);
    *is_void = overwrite && result;
    return *is_void ? 0 : result;
}

bool backup_is_same_directory(const struct folder *a, const struct folder *b)
{
    struct stat left, right;
    return fstat(a->dir, &left) == 0 && fstat(b->dir, &right) == 0 && left.st_dev == right.st_dev &&
           left.st_ino == right.st_ino;
}

static int identify(struct folder *folder, const struct folder *source,
                    const struct folder_listing *listing, struct error *error)
{
    folder->id = source->id;
    if (backup_is_same_directory(folder, source))
        return error_set(error, -EEXIST, "%s is the store itself", folder->path);
    if (folder_listing_is_empty(listing))
        return 0;
    int result = folder_identify(folder, listing, error);
    if (result == -ENOTEMPTY)
        return error_set(error, result, "%s is neither empty nor a backup", folder->path);
    if (!result && memcmp(&folder->id, &source->id, sizeof source->id) != 0)
        return error_set(error, -EEXIST, "%s is another store, not a backup of %s", folder->path,
                         source->path);
    return result;
}

static int look(struct backup_target *target, const struct store *source,
                struct folder_listing *listing, struct error *error)
{
    int result = folder_list(&target->folder, listing);
    return result ? backup_target_fail(target, result, error)
                  : identify(&target->folder, &source->folder, listing, error);
}

/* A directory that root has just made goes to the owner of the store. */
static void give_to_owner(const struct folder *folder, const struct folder *source)
{
    struct stat own, status;
    if (geteuid() == 0 && fstat(folder->dir, &own) == 0 && own.st_uid == 0 &&
        fstat(source->dir, &status) == 0 && fchown(folder->dir, status.st_uid, status.st_gid) != 0)
        return;
}

static int lock(struct backup_target *target, const struct store *source, bool must_exist,
                struct folder_listing *listing, struct error *error)
{
    struct folder *folder = &target->folder;
    int result = look(target, source, listing, error);
    if (!result && folder_listing_is_empty(listing)) {
        if (must_exist)
            return error_set(error, -ENOENT, "%s is empty, not a backup; is its disk mounted?",
                             folder->path);
        give_to_owner(folder, &source->folder);
    }
    struct store_options options = {.notice = source->options.notice,
                                    .notice_context = source->options.notice_context};
    if (!result)
        result = writer_lock_take(&target->lock, folder, &options, error);
    if (!result)
        result = look(target, source, listing, error);
    return result ? result : writer_lock_identity(&target->lock, folder, 0, error);
}

/* An end of 0 makes it a first backup, which compares every file that is there. */
static int mark_as_backup(struct backup_target *target, const struct folder_listing *listing,
                          bool is_void, struct error *error)
{
    if (is_void)
        target->end = (struct log_point){0};
    else if (listing->is_backup)
        target->end = listing->backup_end;
    if (listing->is_backup && !is_void)
        return 0;
    fchmod(target->folder.dir, 0700);
    int result = folder_move_backup_end(
        &target->folder, listing->is_backup ? &listing->backup_end : NULL, &target->end);
    return result ? backup_target_fail(target, result, error) : 0;
}

int backup_target_open(struct backup_target *target, const char *path, const struct store *source,
                       const struct backup_job *job, struct error *error)
{
    struct folder_listing listing = {0};
    bool is_void = false;
    target->lock = WRITER_LOCK_NONE;
    int result = folder_open(path, !job->must_exist, job->io, &target->folder, error);
    if (!result)
        result = lock(target, source, job->must_exist, &listing, error);
    if (!result && (listing.is_backup ? listing.backup_end.number != 0 : listing.count != 0))
        result = examine_previous(target, source, job->overwrite, &is_void, error);
    if (!result)
        result = mark_as_backup(target, &listing, is_void, error);
    folder_listing_free(&listing);
    return result;
}

void backup_target_close(struct backup_target *target)
{
    writer_lock_release(&target->lock);
    folder_close(&target->folder);
}
