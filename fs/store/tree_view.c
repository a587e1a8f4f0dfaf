#include "fs/store/tree_view.h"

#include "fs/store/core/view_builder.h"
#include "fs/store/core/view_cache.h"

#include <stdlib.h>

enum {
    KEPT = 4
};

struct view_cache {
    pthread_mutex_t lock;          /* guards all below */
    struct built_view *kept[KEPT]; /* the last used first */
    /* One tree that is being built, or 0. Others who want it wait rather than repeat the work. */
    uint64_t building;
    pthread_cond_t built;
};

/* Puts `built` first, and returns what was at `index`. */
static struct built_view *put_first(struct view_cache *views, size_t index,
                                    struct built_view *built)
{
    struct built_view *displaced = views->kept[index];
    memmove(views->kept + 1, views->kept, index * sizeof(struct built_view *));
    views->kept[0] = built;
    built->references++;
    return displaced;
}

/* Holds the lock. */
static struct built_view *find_kept(struct store *store, uint64_t ino)
{
    struct view_cache *views = store->views;
    for (size_t i = 0; i < KEPT; i++) {
        struct built_view *kept = views->kept[i];
        if (kept && kept->ino == ino && kept->version == store->version)
            return put_first(views, i, kept);
    }
    return NULL;
}

static void share_out_filters(struct store *store)
{
    state_read(store);
    store->bloom_budget.expected = core_usage(store).spelled_bytes;
    state_unlock(store);
}

/* `announced`: this is the tree in views.building. */
static int build(struct store *store, uint64_t ino, bool announced, struct built_view **built)
{
    struct view_cache *views = store->views;
    view_cache_prune(store);
    share_out_filters(store);
    int result = built_view_create(store, ino, built);
    pthread_mutex_lock(&views->lock);
    struct built_view *displaced = result ? NULL : put_first(views, KEPT - 1, *built);
    if (announced) {
        views->building = 0;
        pthread_cond_broadcast(&views->built);
    }
    pthread_mutex_unlock(&views->lock);
    built_view_release(displaced);
    return result;
}

int tree_view_take(struct store *store, uint64_t ino, struct tree_view **view)
{
    struct view_cache *views = store->views;
    pthread_mutex_lock(&views->lock);
    if (ino && views->building == ino) /* only once, or a busy store could starve the caller */
        pthread_cond_wait(&views->built, &views->lock);
    struct built_view *built = find_kept(store, ino);
    bool announces = !built && !views->building;
    if (announces)
        views->building = ino;
    pthread_mutex_unlock(&views->lock);
    int result = built ? 0 : build(store, ino, announces, &built);
    if (!result)
        *view = &built->view;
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
    **views =
        (struct view_cache){.lock = PTHREAD_MUTEX_INITIALIZER, .built = PTHREAD_COND_INITIALIZER};
    return 0;
}

void view_cache_destroy(struct view_cache *views)
{
    if (!views)
        return;
    for (size_t i = 0; i < KEPT; i++)
        built_view_release(views->kept[i]);
    pthread_cond_destroy(&views->built);
    pthread_mutex_destroy(&views->lock);
    free(views);
}

void view_cache_prune(struct store *store)
{
    struct view_cache *views = store->views;
    struct built_view *stale[KEPT] = {0};
    pthread_mutex_lock(&views->lock);
    for (size_t i = 0; i < KEPT; i++) {
        if (views->kept[i] && views->kept[i]->version != store->version) {
            stale[i] = views->kept[i];
            views->kept[i] = NULL;
        }
    }
    pthread_mutex_unlock(&views->lock);
    for (size_t i = 0; i < KEPT; i++)
        built_view_release(stale[i]);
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
    if (!index || index->kind != INDEX_FULL)
        return NULL;
    *identity = index->identity;
    return &index->bytes;
}
