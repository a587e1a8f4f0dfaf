#include "fs/store/tree_view.h"

#include "codec/search/bloom/filter.h"
#include "fs/store/core/view_builder.h"
#include "fs/store/core/view_cache.h"

#include <stdlib.h>

enum {
    KEPT = 4
};

struct snapshots {
    pthread_mutex_t lock;      /* guards all below */
    struct frozen *kept[KEPT]; /* the last used first */
    /* One tree that is being frozen, or 0. Others who want it wait rather than repeat the work. */
    uint64_t freezing;
    pthread_cond_t frozen;
};

/* Puts `frozen` first, and returns what was at `index`. */
static struct frozen *put_first(struct snapshots *snapshots, size_t index, struct frozen *frozen)
{
    struct frozen *displaced = snapshots->kept[index];
    memmove(snapshots->kept + 1, snapshots->kept, index * sizeof(struct frozen *));
    snapshots->kept[0] = frozen;
    frozen->references++;
    return displaced;
}

/* Holds the lock. */
static struct frozen *find_kept(struct store *store, uint64_t ino)
{
    struct snapshots *snapshots = store->snapshots;
    for (size_t i = 0; i < KEPT; i++) {
        struct frozen *kept = snapshots->kept[i];
        if (kept && kept->ino == ino && kept->version == store->version)
            return put_first(snapshots, i, kept);
    }
    return NULL;
}

static void share_out_filters(struct store *store)
{
    state_read(store);
    bloom_filters_expect(core_usage(store).spelled_bytes);
    state_unlock(store);
}

/* `announced`: this is the tree in snapshots.freezing. */
static int freeze(struct store *store, uint64_t ino, bool announced, struct frozen **frozen)
{
    struct snapshots *snapshots = store->snapshots;
    snapshots_prune(store);
    share_out_filters(store);
    int result = frozen_create(store, ino, frozen);
    pthread_mutex_lock(&snapshots->lock);
    struct frozen *displaced = result ? NULL : put_first(snapshots, KEPT - 1, *frozen);
    if (announced) {
        snapshots->freezing = 0;
        pthread_cond_broadcast(&snapshots->frozen);
    }
    pthread_mutex_unlock(&snapshots->lock);
    frozen_release(displaced);
    return result;
}

int snapshot_take(struct store *store, uint64_t ino, struct snapshot **snapshot)
{
    struct snapshots *snapshots = store->snapshots;
    pthread_mutex_lock(&snapshots->lock);
    if (ino && snapshots->freezing == ino) /* only once, or a busy store could starve the caller */
        pthread_cond_wait(&snapshots->frozen, &snapshots->lock);
    struct frozen *frozen = find_kept(store, ino);
    bool announces = !frozen && !snapshots->freezing;
    if (announces)
        snapshots->freezing = ino;
    pthread_mutex_unlock(&snapshots->lock);
    int result = frozen ? 0 : freeze(store, ino, announces, &frozen);
    if (!result)
        *snapshot = &frozen->view;
    return result;
}

void snapshot_release(struct snapshot *snapshot)
{
    frozen_release((struct frozen *)snapshot);
}

int snapshots_create(struct snapshots **snapshots)
{
    *snapshots = malloc(sizeof **snapshots);
    if (!*snapshots)
        return -ENOMEM;
    **snapshots =
        (struct snapshots){.lock = PTHREAD_MUTEX_INITIALIZER, .frozen = PTHREAD_COND_INITIALIZER};
    return 0;
}

void snapshots_destroy(struct snapshots *snapshots)
{
    if (!snapshots)
        return;
    for (size_t i = 0; i < KEPT; i++)
        frozen_release(snapshots->kept[i]);
    pthread_cond_destroy(&snapshots->frozen);
    pthread_mutex_destroy(&snapshots->lock);
    free(snapshots);
}

void snapshots_prune(struct store *store)
{
    struct snapshots *snapshots = store->snapshots;
    struct frozen *stale[KEPT] = {0};
    pthread_mutex_lock(&snapshots->lock);
    for (size_t i = 0; i < KEPT; i++) {
        if (snapshots->kept[i] && snapshots->kept[i]->version != store->version) {
            stale[i] = snapshots->kept[i];
            snapshots->kept[i] = NULL;
        }
    }
    pthread_mutex_unlock(&snapshots->lock);
    for (size_t i = 0; i < KEPT; i++)
        frozen_release(stale[i]);
}

static bool is_member(const struct caller *caller, gid_t gid)
{
    for (size_t i = 0; i < caller->group_count; i++)
        if (caller->groups[i] == gid)
            return true;
    return caller->gid == gid;
}

bool snapshot_allows(const struct snapshot_node *node, const struct caller *caller)
{
    if (caller->reads_all)
        return true;
    uint32_t needed = S_ISDIR(node->mode) ? S_IROTH | S_IXOTH : S_IROTH;
    uint32_t granted = node->mode;
    if (caller->uid == node->uid)
        granted = node->mode >> 6;
    else if (is_member(caller, node->gid))
        granted = node->mode >> 3;
    else if (caller->groups_unknown)
        granted &= node->mode >> 3;
    return (granted & needed) == needed;
}

void snapshot_path(const struct snapshot *snapshot, size_t top, size_t index, struct buffer *out)
{
    size_t size = 0;
    for (size_t at = index; at != top; at = snapshot->nodes[at].parent)
        size += strlen(snapshot->names + snapshot->nodes[at].name_offset) + (at != index);
    uint8_t *end = buffer_reserve(out, size);
    if (!end)
        return;
    out->size += size;
    end += size;
    for (size_t at = index; at != top; at = snapshot->nodes[at].parent) {
        const char *name = snapshot->names + snapshot->nodes[at].name_offset;
        if (at != index)
            *--end = '/';
        for (size_t length = strlen(name); length;)
            *--end = (uint8_t)name[--length];
    }
}

const struct bytes *volume_index(const struct text_volume *volume, uint64_t *identity)
{
    const struct segment_index *index = ((const struct segment *)volume)->index;
    if (!index)
        return NULL;
    *identity = index->identity;
    return &index->bytes;
}
