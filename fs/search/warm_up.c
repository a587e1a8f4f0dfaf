#include "fs/search/warm_up.h"

#include "codec/search/candidates/lexicon.h"
#include "codec/search/index/keys.h"
#include "codec/vocab_tables.h"
#include "fs/store/core/core.h"
#include "fs/store/tree_view.h"

/* Held, or NULL. A second one exists only while a store is rewritten. */
static struct generation *first_generation(struct store *store, bool *indexed)
{
    struct generation *generation = NULL;
    state_read(store);
    for (size_t i = 0; i < store->segment_count && !generation; i++) {
        generation = generation_hold(store->segments[i]->generation);
        const struct segment_index *index = store->segments[i]->index;
        *indexed = index && index->kind == INDEX_FULL;
    }
    state_unlock(store);
    return generation;
}

void search_warm_up(struct store *store)
{
    struct tree_view *view;
    bool indexed = false;
    struct generation *generation = first_generation(store, &indexed);
    if (!generation)
        return;
    if (indexed && !tree_view_take(store, STORE_ROOT, &view))
        tree_view_release(view);
    if (indexed) {
        keys_fold_digest();
        lexicon_prepare(generation->vocab);
    }
    vocab_tables(generation->vocab);
    generation_release(generation);
}
