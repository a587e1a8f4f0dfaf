#include "fs/store/core/fence.h"

#include <fcntl.h>
#include <unistd.h>

void fence_choose_numbers(struct store *store)
{
    uint64_t rounds = (store->next_number + FOLDER_TAGS - 1) / FOLDER_TAGS;
    if (store->folder.is_remote)
        store->next_number = rounds * FOLDER_TAGS + store->lock.lease.self.tag;
    else if (!store->next_number)
        store->next_number = 1;
}

uint64_t fence_take_number(struct store *store)
{
    uint64_t number = store->next_number;
    store->next_number += store->folder.is_remote ? FOLDER_TAGS : 1;
    return number;
}

void fence_raise(struct store *store, struct folder_listing *listing)
{
    struct fence *fence = &store->fence;
    const struct segment *last = core_find_segment(store, store->log.sealed.number);
    if (last && last->number > store->checkpoint.number)
        fence->inherited = (struct log_point){last->number, last->length};
    fence->first_number = store->next_number;
    fence->loaded = *listing;
    *listing = (struct folder_listing){0};
}

static bool is_own(const struct store *store, uint64_t number)
{
    uint64_t first = store->fence.first_number;
    return number >= first && number < store->next_number &&
           (!store->folder.is_remote || (number - first) % FOLDER_TAGS == 0);
}

bool fence_accounts_for(const struct store *store, uint64_t number)
{
    return is_own(store, number) || folder_listing_has_number(&store->fence.loaded, number);
}

/* Marks do not count: the last one of a writer that was held up can reach the server late. */
static bool has_gained_records(const struct folder *folder, struct log_point end)
{
    struct bytes file;
    if (folder_map(folder, FILE_SEGMENT, end.number, &file) != 0)
        return false;
    uint64_t seed = record_seed(&folder->id, end.number);
    struct record record = {RECORD_SYNCED, .end = (size_t)end.length};
    int result = 0;
    while (!result && record.type == RECORD_SYNCED)
        result = record_read(file, seed, record.end, &record);
    folder_unmap(&file);
    return !result;
}

/* Files with lower numbers may be old ones that someone has put back. */
static bool finds_rival(const struct store *store, const struct folder_listing *listing,
                        struct error *cause)
{
    const struct fence *fence = &store->fence;
    uint64_t highest =
        fence->loaded.count ? fence->loaded.entries[fence->loaded.count - 1].number : 0;
    for (size_t i = listing->count; i-- && listing->entries[i].number > highest;) {
        struct folder_entry entry = listing->entries[i];
        if (!is_own(store, entry.number))
            return error_set(cause, true, "another writer has made %s",
                             folder_name(entry.kind, entry.number).text);
    }
    struct file_name name = folder_name(FILE_SEGMENT, fence->inherited.number);
    if (store->folder.is_remote && fence->inherited.number && !store->flaws && !store->is_backup &&
        has_gained_records(&store->folder, fence->inherited) &&
        !folder_is_linked(&store->folder, name.text))
        return error_set(cause, true, "another writer has added to %s", name.text);
    return listing->identities > 1 && error_set(cause, true, "another store has been made in it");
}

/* A listing that runs beside renames may leave names out, so it has the first word only. */
static bool is_gone(const struct store *store, struct file_name name, struct error *cause)
{
    return faccessat(store->folder.dir, name.text, F_OK, 0) != 0 &&
           (errno == ENOENT || errno == ESTALE) &&
           error_set(cause, true, "its file %s has been deleted", name.text);
}

static bool misses(const struct store *store, const struct folder_listing *listing,
                   enum file_kind kind, uint64_t number, struct error *cause)
{
    return !folder_listing_has(listing, kind, number) &&
           is_gone(store, folder_name(kind, number), cause);
}

static bool misses_vocabulary(const struct store *store, const struct folder_listing *listing,
                              const struct generation *generation, struct error *cause)
{
    return generation && misses(store, listing, FILE_VOCABULARY, generation->number, cause);
}

static bool misses_any(const struct store *store, const struct folder_listing *listing,
                       struct error *cause)
{
    for (size_t i = 0; i < store->segment_count; i++) {
        const struct segment *segment = store->segments[i];
        if ((!segment->lost && misses(store, listing, FILE_SEGMENT, segment->number, cause)) ||
            misses_vocabulary(store, listing, segment->generation, cause))
            return true;
    }
    return misses(store, listing, FILE_CHECKPOINT, store->checkpoint.number, cause) ||
           misses_vocabulary(store, listing, store->generation, cause) ||
           (!listing->identities && is_gone(store, folder_identity_name(&store->folder.id), cause));
}

static int look(struct store *store)
{
    struct fence *fence = &store->fence;
    struct folder_listing listing = {0};
    struct error cause;
    int result = lease_check(&store->lock.lease, &listing, &cause);
    /* A directory that has been removed lists as empty, or not at all. */
    if (result && result != -EBUSY && result != -ENOENT) {
        fence->stamp = (struct folder_stamp){0};
        folder_listing_free(&listing);
        return result;
    }
    fence->has_rival = result == -EBUSY || finds_rival(store, &listing, &cause);
    bool is_closed = fence->has_rival || misses_any(store, &listing, &cause);
    folder_listing_free(&listing);
    if (is_closed && !fence->is_closed)
        core_notice(store, "%s accepts no more changes: %s. Its files stay readable here",
                    store->folder.path, cause.text);
    fence->is_closed = is_closed;
    return 0;
}

int fence_check(struct store *store)
{
    struct fence *fence = &store->fence;
    bool may_differ = fence->first_number && !fence->has_rival &&
                      folder_may_have_changed(&store->folder, &fence->stamp);
    int result = may_differ ? look(store) : 0;
    return result ? result : fence->is_closed ? -EIO : 0;
}

int fence_pass(struct store *store)
{
    return store->fence.is_closed               ? -EIO
           : lease_is_fresh(&store->lock.lease) ? 0
                                                : fence_check(store);
}
