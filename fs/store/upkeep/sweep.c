#include "fs/store/upkeep/sweep.h"

#include "fs/os/clock.h"
#include "fs/store/core/fence.h"

#include <string.h>
#include <unistd.h>

static bool is_generation(const struct generation *generation, uint64_t number)
{
    return generation && generation->number == number;
}

static bool uses_generation(const struct store *store, uint64_t number)
{
    for (size_t i = 0; i < store->segment_count; i++)
        if (is_generation(store->segments[i]->generation, number))
            return true;
    return is_generation(store->generation, number);
}

bool sweep_keeps(const struct store *store, struct folder_entry entry)
{
    if (entry.temporary || entry.kind == FILE_CHECKPOINT)
        return !entry.temporary && entry.number == store->checkpoint.number;
    return entry.kind == FILE_VOCABULARY ? uses_generation(store, entry.number)
                                         : core_find_segment(store, entry.number) != NULL;
}

static bool is_needless(const struct store *store, struct folder_entry entry)
{
    return entry.number < store->checkpoint.number && !sweep_keeps(store, entry) &&
           fence_accounts_for(store, entry.number);
}

static bool is_noted(const struct store *store, struct folder_entry entry)
{
    for (size_t i = 0; i < store->needless_count; i++) {
        const struct folder_entry *noted = &store->needless[i].entry;
        if (noted->number == entry.number && noted->kind == entry.kind &&
            noted->temporary == entry.temporary)
            return true;
    }
    return false;
}

static int note_needless(struct store *store, const struct folder_listing *listing,
                         uint64_t spared_checkpoint, uint64_t due_ms)
{
    int result = 0;
    pthread_mutex_lock(&store->commit_lock);
    for (size_t i = 0; i < listing->count && !result; i++) {
        struct folder_entry entry = listing->entries[i];
        if (entry.number == spared_checkpoint || !is_needless(store, entry) ||
            is_noted(store, entry))
            continue;
        result = array_reserve(&store->needless, &store->needless_capacity,
                               store->needless_count + 1, sizeof *store->needless);
        if (!result)
            store->needless[store->needless_count++] = (struct needless_file){entry, due_ms};
    }
    pthread_mutex_unlock(&store->commit_lock);
    return result;
}

int sweep_run(struct store *store, uint64_t spared_checkpoint)
{
    uint64_t grace_ms = store->folder.is_remote ? store->lock.lease.self.term_ms / 4 : 0;
    struct folder_listing listing = {0};
    int result = folder_list(&store->folder, &listing);
    if (!result)
        result = note_needless(store, &listing, spared_checkpoint, monotonic_ms() + grace_ms);
    folder_listing_free(&listing);
    return result ? result : sweep_due(store);
}

int sweep_inherit(struct store *store)
{
    bool is_whole = !store->flaws && !store->is_backup;
    return store->folder.is_remote && is_whole ? note_needless(store, &store->fence.loaded, 0, 0)
                                               : 0;
}

int sweep_due(struct store *store)
{
    size_t due = 0;
    for (uint64_t now_ms = monotonic_ms();
         due < store->needless_count && store->needless[due].due_ms <= now_ms;)
        due++;
    if (!due)
        return 0;
    pthread_mutex_lock(&store->commit_lock);
    int result = fence_check(store);
    pthread_mutex_unlock(&store->commit_lock);
    if (result)
        return result;
    for (size_t i = 0; i < due; i++) {
        int removal = folder_remove(&store->folder, store->needless[i].entry);
        result = result ? result : removal;
    }
    store->needless_count -= due;
    memmove(store->needless, store->needless + due,
            store->needless_count * sizeof *store->needless);
    return result ? result : folder_sync(&store->folder);
}

int sweep_finish(struct store *store)
{
    enum {
        STEP_US = 20000
    };
    while (store->needless_count &&
           store->needless[store->needless_count - 1].due_ms > monotonic_ms())
        usleep(STEP_US);
    return sweep_due(store);
}
