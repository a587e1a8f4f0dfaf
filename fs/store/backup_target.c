#include "fs/store/backup_target.h"

#include "fs/store/disk/folder_identity.h"

struct log_point backup_end_of(const struct store *store)
{
    return store->log.sealed.number > store->checkpoint.number
               ? store->log.sealed
               : (struct log_point){store->checkpoint.number, 0};
}

/* Whether `copy` is a state that `store` went through. Words at the end of its log do not count:
 * they may be the start of a write that failed, which the store itself has disowned. */
static bool is_ancestor(const struct store *copy, const struct store *store)
{
    uint64_t epoch = copy->epochs[copy->epoch_count - 1].id;
    for (size_t i = 0; i < store->epoch_count; i++) {
        if (store->epochs[i].id != epoch)
            continue;
        bool is_last = i + 1 == store->epoch_count;
        return copy->sequence - copy->trailing_words <=
                   (is_last ? store->sequence : store->epochs[i + 1].first_sequence) &&
               backup_end_of(copy).number <= backup_end_of(store).number;
    }
    return false;
}

int backup_target_fail(const struct backup_target *target, int result, struct error *error)
{
    return error_set(error, result, "cannot write to %s: %s", target->folder.path,
                     error_cause(result));
}

static int examine_previous(struct backup_target *target, const struct store *source,
                            struct error *error)
{
    const char *path = target->folder.path;
    struct store *previous;
    int result = store_open(path, &(struct store_options){.access = STORE_READ}, &previous, error);
    if (result)
        return result;
    target->end = backup_end_of(previous);
    if (previous->flaws)
        result = error_set(error, -EEXIST,
                           "%s is an incomplete copy; back up into an empty directory", path);
    else if (!is_ancestor(previous, source))
        result = error_set(error, -EEXIST,
                           "%s has been written to since it was copied from %s, and a backup would "
                           "lose that",
                           path, source->folder.path);
    store_close(previous);
    return result;
}

static bool is_same_directory(const struct folder *a, const struct folder *b)
{
    struct stat left, right;
    return fstat(a->dir, &left) == 0 && fstat(b->dir, &right) == 0 && left.st_dev == right.st_dev &&
           left.st_ino == right.st_ino;
}

static int identify(struct folder *folder, const struct folder *source,
                    const struct folder_listing *listing, struct error *error)
{
    folder->id = source->id;
    if (is_same_directory(folder, source))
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

static int lock(struct backup_target *target, const struct store *source, struct error *error)
{
    struct folder_listing listing;
    int result = folder_list(&target->folder, &listing);
    if (result)
        return backup_target_fail(target, result, error);
    result = identify(&target->folder, &source->folder, &listing, error);
    folder_listing_free(&listing);
    return result ? result : folder_lock(&target->folder, 0, error);
}

static int mark_as_backup(const struct backup_target *target, struct error *error)
{
    fchmod(target->folder.dir, 0700);
    int result = folder_move_backup_end(&target->folder, NULL, &target->end);
    return result ? backup_target_fail(target, result, error) : 0;
}

int backup_target_claim(struct backup_target *target, const struct store *source,
                        struct error *error)
{
    int result = lock(target, source, error);
    if (result)
        return result;
    struct folder_listing listing;
    result = folder_list(&target->folder, &listing);
    if (result)
        return backup_target_fail(target, result, error);
    if (listing.is_backup ? listing.backup_end.number != 0 : listing.count != 0)
        result = examine_previous(target, source, error);
    if (listing.is_backup)
        target->end = listing.backup_end;
    else if (!result)
        result = mark_as_backup(target, error);
    folder_listing_free(&listing);
    return result;
}
