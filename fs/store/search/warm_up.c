#include "fs/store/search/warm_up.h"

#include "codec/search/index/keys.h"
#include "codec/search/sieve/lexicon.h"
#include "fs/store/core/core.h"
#include "fs/store/snapshot.h"

/* Held, or NULL. A second one exists only while a store is rewritten. */
static struct generation *indexed_generation(struct store *store)
{
    struct generation *generation = NULL;
    state_read(store);
    for (size_t i = 0; i < store->segment_count && !generation; i++)
        if (store->segments[i]->index)
            generation = generation_hold(store->segments[i]->generation);
    state_unlock(store);
    return generation;
}

/* A search starts with the snapshot. So one that comes at once shares the work, and repeats none.
 */
void search_warm_up(struct store *store)
{
    struct generation *generation = indexed_generation(store);
    struct snapshot *snapshot;
    if (!generation)
        return;
    lexicon_prepare(generation->vocab);
    generation_release(generation);
    keys_fold_digest();
    if (!snapshot_take(store, STORE_ROOT, &snapshot))
        snapshot_release(snapshot);
}
