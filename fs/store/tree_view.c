#include "fs/store/tree_view.h"

#include "fs/store/core/view_builder.h"
#include "fs/store/core/view_cache.h"

#include <stdlib.h>

enum {
    KEPT = 4
};

struct view_cache {
    pthread_mutex_t lock;          /* held while one is built, so that others do not repeat that */
    struct built_view *kept[KEPT]; /* the last used first */
};

/* Takes the view of `ino` out of the cache, or with none the least used one, to make room. */
static struct built_view *take_out(struct view_cache *views, uint64_t ino)
{
    size_t index = 0;
    while (index < KEPT - 1 && views->kept[index] && views->kept[index]->ino != ino)
        index++;
    struct built_view *built = views->kept[index];
    memmove(views->kept + index, views->kept + index + 1,
            (KEPT - 1 - index) * sizeof(struct built_view *));
    views->kept[KEPT - 1] = NULL;
    return built;
}

/* Only now, so that a view which waits in the cache need not keep deleted segments alive. The
 * blocks of files that have not changed lie in segments that the store still has. */
static int hold_segments(const struct store *store, struct built_view *built)
{
    if (built->segments)
        return 0;
    built->segments =
        calloc(store->segment_count + store->retired_count + 1, sizeof(struct segment *));
    if (!built->segments)
        return -ENOMEM;
    for (size_t i = 0; i < store->segment_count; i++)
        built->segments[built->segment_count++] = segment_hold(store->segments[i]);
    for (size_t i = 0; i < store->retired_count; i++)
        built->segments[built->segment_count++] = segment_hold(store->retired[i]);
    return 0;
}

/* Sets `*built` to `old` if that can be used, changed or not. */
static int renew(struct store *store, struct built_view *old, struct built_view **built)
{
    bool *changed = calloc(old->view.node_count, sizeof *changed);
    int64_t count = changed ? journal_find(store->tree.journal, old->journal_mark, old->inos,
                                           old->view.node_count, changed)
                            : -ENOMEM;
    int result = 0;
    if (count < 0 || (count && built_view_is_bloated(old))) {
        result = built_view_create(store, old->ino, NULL, NULL, built);
    } else if (count && (old->references > 1 || built_view_update(store, old, changed) != 0)) {
        result = built_view_create(store, old->ino, old, changed, built);
    } else {
        if (count)
            built_view_drop_segments(old);
        *built = old;
    }
    free(changed);
    return result;
}

static int bring_up_to_date(struct store *store, uint64_t ino, struct built_view *old,
                            struct built_view **built)
{
    struct tree *tree = &store->tree;
    if (!tree->journal && !(tree->journal = journal_create()))
        return -ENOMEM;
    bool is_kin = old && old->ino == ino && old->reloads == store->reloads;
    int result = 0;
    if (is_kin && (store_is_snapshot(ino) ? old->history_version == tree->history_version
                                          : old->version == store->version))
        *built = old;
    else if (is_kin && !store_is_snapshot(ino) && tree_find(tree, ino))
        result = renew(store, old, built);
    else
        result = built_view_create(store, ino, NULL, NULL, built);
    if (result)
        return result;
    (*built)->version = store->version;
    (*built)->reloads = store->reloads;
    (*built)->history_version = tree->history_version;
    (*built)->journal_mark = journal_mark(tree->journal);
    store->bloom_budget.expected = core_usage(store).spelled_bytes;
    return hold_segments(store, *built);
}

int tree_view_take(struct store *store, uint64_t ino, struct tree_view **view)
{
    struct view_cache *views = store->views;
    pthread_mutex_lock(&views->lock);
    struct built_view *old = take_out(views, ino), *built = NULL;
    state_read(store);
    int result = bring_up_to_date(store, ino, old, &built);
    state_unlock(store);
    if (!result) {
        memmove(views->kept + 1, views->kept, (KEPT - 1) * sizeof(struct built_view *));
        views->kept[0] = built;
        built->references++;
        *view = &built->view;
    }
    pthread_mutex_unlock(&views->lock);
    if (old != built)
        built_view_release(old);
    if (result)
        built_view_release(built);
    return result;
}

void tree_view_release(struct tree_view *view)
{
    built_view_release((struct built_view *)view);
}

int view_cache_create(struct view_cache **views)
{
    *views = malloc(sizeof **views);
    if (!*views)
        return -ENOMEM;
    **views = (struct view_cache){.lock = PTHREAD_MUTEX_INITIALIZER};
    return 0;
}

void view_cache_destroy(struct view_cache *views)
{
    if (!views)
        return;
    for (size_t i = 0; i < KEPT; i++)
        built_view_release(views->kept[i]);
    pthread_mutex_destroy(&views->lock);
    free(views);
}

static bool holds_deleted_segment(struct store *store, const struct built_view *built)
{
    bool holds = false;
    state_read(store);
    for (size_t i = 0; i < built->segment_count && !holds; i++)
        holds = core_find_segment(store, built->segments[i]->number) != built->segments[i];
    state_unlock(store);
    return holds;
}

void view_cache_prune(struct store *store)
{
    struct view_cache *views = store->views;
    pthread_mutex_lock(&views->lock);
    for (size_t i = KEPT; i--;) {
        struct built_view *built = views->kept[i];
        if (!built || !holds_deleted_segment(store, built))
            continue;
        if (built->references == 1)
            built_view_drop_segments(built);
        else
            built_view_release(take_out(views, built->ino));
    }
    pthread_mutex_unlock(&views->lock);
}

static bool grants(const struct tree_view_node *node, const struct caller *caller,
                   uint32_t permission)
{
    if (caller->reads_all)
        return true;
    struct file_access file = {node->mode, node->uid, node->gid,
                               node->acl ? *node->acl : (struct bytes){0}};
    return acl_grants(file, caller, permission);
}

bool tree_view_may_enter(const struct tree_view_node *node, const struct caller *caller)
{
    return grants(node, caller, S_IXOTH);
}

bool tree_view_allows(const struct tree_view_node *node, const struct caller *caller)
{
    return grants(node, caller, S_IROTH) &&
           (!S_ISDIR(node->mode) || tree_view_may_enter(node, caller));
}

void tree_view_path(const struct tree_view *view, size_t top, size_t index, struct buffer *out)
{
    size_t size = 0;
    for (size_t at = index; at != top; at = view->nodes[at].parent)
        size += strlen(view->names + view->nodes[at].name_offset) + (at != index);
    uint8_t *end = buffer_reserve(out, size);
    if (!end)
        return;
    out->size += size;
    end += size;
    for (size_t at = index; at != top; at = view->nodes[at].parent) {
        const char *name = view->names + view->nodes[at].name_offset;
        if (at != index)
            *--end = '/';
        for (size_t length = strlen(name); length;)
            *--end = (uint8_t)name[--length];
    }
}

const struct bytes *text_segment_index(const struct text_segment *segment, uint64_t *identity)
{
    const struct segment_index *index = ((const struct segment *)segment)->index;
    if (!index || !index->rules_out_blocks)
        return NULL;
    *identity = index->identity;
    return &index->bytes;
}
