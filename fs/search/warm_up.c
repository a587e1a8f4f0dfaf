#include "fs/search/warm_up.h"

#include "codec/search/candidates/lexicon.h"
#include "codec/search/index/keys.h"
#include "codec/vocab_tables.h"
#include "fs/os/pool.h"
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

void search_expand_vocabulary(struct store *store)
{
    bool indexed;
    struct generation *generation = first_generation(store, &indexed);
    if (generation)
        vocab_tables(generation->vocab);
    generation_release(generation);
}

struct warm_up {
    struct store *store;
    const struct vocab *vocab;
};

/* There are two parts, of about the same cost. */
static int build_part(void *context, size_t part)
{
    const struct warm_up *warm_up = context;
    struct tree_view *view;
    if (part == 0) {
        if (!tree_view_take(warm_up->store, STORE_ROOT, &view))
            tree_view_release(view);
    } else {
        keys_fold_digest();
        lexicon_prepare(warm_up->vocab);
    }
    return 0;
}

void search_warm_up(struct store *store)
{
    bool indexed = false;
    struct generation *generation = first_generation(store, &indexed);
    if (indexed)
        pool_run(store->pool, 2, build_part, &(struct warm_up){store, generation->vocab});
    generation_release(generation);
}
