#include "fs/store/snapshot.h"

#include "fs/store/core/core.h"
#include "fs/store/core/snapshots.h"
#include "fs/store/tree/stretch.h"

#include <stdlib.h>

enum {
    KEPT = 4
};

struct frozen {
    struct snapshot view;
    atomic_uint references;
    uint64_t ino, version;
    struct snapshot_node *nodes;
    size_t node_capacity;
    struct text_piece *pieces;
    size_t piece_count, piece_capacity;
    struct buffer names;
    struct buffer unflushed; /* reserved whole at the start, since pieces point into it */
    struct segment **segments;
    size_t segment_count;
};

struct snapshots {
    pthread_mutex_t lock;      /* guards `kept` */
    struct frozen *kept[KEPT]; /* the last used first */
};

static void frozen_release(struct frozen *frozen)
{
    if (!frozen || --frozen->references)
        return;
    for (size_t i = 0; i < frozen->segment_count; i++)
        segment_release(frozen->segments[i]);
    free(frozen->segments);
    free(frozen->nodes);
    free(frozen->pieces);
    buffer_free(&frozen->names);
    buffer_free(&frozen->unflushed);
    free(frozen);
}

static int add_piece(struct frozen *frozen, struct text_piece piece)
{
    int result = array_reserve(&frozen->pieces, &frozen->piece_capacity, frozen->piece_count + 1,
                               sizeof piece);
    if (!result)
        frozen->pieces[frozen->piece_count++] = piece;
    return result;
}

static int add_unflushed(struct frozen *frozen, const struct stretch *stretch)
{
    int result = 0;
    for (uint64_t at = stretch->from; at < stretch->to && !result;) {
        struct bytes rest = {stretch->plain + (at - stretch->from), (size_t)(stretch->to - at)};
        size_t size = block_cut(rest);
        result = add_piece(frozen, (struct text_piece){
                                       .plain_offset = at,
                                       .plain = frozen->unflushed.data + frozen->unflushed.size,
                                       .size = (uint32_t)size,
                                   });
        memcpy(frozen->unflushed.data + frozen->unflushed.size, rest.data, size);
        frozen->unflushed.size += size;
        at += size;
    }
    return result;
}

/* A file with several names is copied for each, so the room may have to grow. */
static int add_pieces(struct frozen *frozen, const struct inode *inode)
{
    if (inode->dirty && frozen->unflushed.size + inode->dirty->size > frozen->unflushed.capacity)
        return -ENOBUFS;
    int result = 0;
    struct stretches stretches = stretches_of(inode, 0, UINT64_MAX);
    for (struct stretch stretch; !result && stretches_next(&stretches, &stretch);) {
        const struct extent *extent = &stretch.extent;
        if (stretch.plain)
            result = add_unflushed(frozen, &stretch);
        else if (extent->block)
            result = add_piece(frozen, (struct text_piece){stretch.from, &extent->block->text, NULL,
                                                           extent->skip, extent->size});
    }
    return result;
}

static int add_node(struct frozen *frozen, const struct inode *inode, const char *name,
                    size_t parent)
{
    size_t index = frozen->view.node_count, first_piece = frozen->piece_count;
    if (index >= UINT32_MAX || frozen->names.size >= UINT32_MAX)
        return -EOVERFLOW;
    int result =
        array_reserve(&frozen->nodes, &frozen->node_capacity, index + 1, sizeof *frozen->nodes);
    if (!result && S_ISREG(inode->mode))
        result = add_pieces(frozen, inode);
    if (result)
        return result;
    frozen->nodes[frozen->view.node_count++] = (struct snapshot_node){
        .text = {.piece_count = frozen->piece_count - first_piece, .size = tree_size(inode)},
        .name_offset = (uint32_t)frozen->names.size,
        .parent = (uint32_t)parent,
        .end = (uint32_t)index + 1,
        .mode = inode->mode,
        .uid = inode->uid,
        .gid = inode->gid,
    };
    buffer_put(&frozen->names, name, strlen(name) + 1);
    return buffer_status(&frozen->names);
}

/* The directories that a walk is inside. Trees can be deeper than a thread's stack. */
struct level {
    const struct entry **entries;
    size_t count, next;
    size_t node;
};

struct levels {
    struct level *items;
    size_t count, capacity;
};

static int enter(struct frozen *frozen, struct levels *levels, const struct inode *inode,
                 const char *name)
{
    struct level level = {.node = frozen->view.node_count};
    int result =
        add_node(frozen, inode, name, levels->count ? levels->items[levels->count - 1].node : 0);
    if (result || !S_ISDIR(inode->mode))
        return result;
    result = array_reserve(&levels->items, &levels->capacity, levels->count + 1, sizeof level);
    if (!result)
        result = tree_sort_entries(inode, &level.entries, &level.count);
    if (!result)
        levels->items[levels->count++] = level;
    return result;
}

static bool is_searchable(const struct inode *inode)
{
    return S_ISREG(inode->mode) || S_ISDIR(inode->mode);
}

static int add_tree(struct frozen *frozen, const struct inode *top)
{
    struct levels levels = {0};
    int result = enter(frozen, &levels, top, "");
    while (levels.count) {
        struct level *level = &levels.items[levels.count - 1];
        if (result || level->next == level->count) {
            frozen->nodes[level->node].end = (uint32_t)frozen->view.node_count;
            free(level->entries);
            levels.count--;
            continue;
        }
        const struct entry *entry = level->entries[level->next++];
        if (is_searchable(entry->inode))
            result = enter(frozen, &levels, entry->inode, entry->name);
    }
    free(levels.items);
    return result;
}

static int fill(const struct store *store, const struct inode *top, struct frozen *frozen)
{
    frozen->segments = calloc(store->segment_count + 1, sizeof(struct segment *));
    if (!frozen->segments)
        return -ENOMEM;
    for (; frozen->segment_count < store->segment_count; frozen->segment_count++)
        frozen->segments[frozen->segment_count] =
            segment_hold(store->segments[frozen->segment_count]);
    int result = -ENOBUFS;
    for (size_t room = store->tree.dirty_bytes; result == -ENOBUFS; room *= 2) {
        frozen->view.node_count = frozen->piece_count = 0;
        frozen->names.size = frozen->unflushed.size = 0;
        result = buffer_reserve(&frozen->unflushed, room) ? add_tree(frozen, top) : -ENOMEM;
    }
    for (size_t i = 0, first = 0; i < frozen->view.node_count && frozen->pieces; i++) {
        frozen->nodes[i].text.pieces = frozen->pieces + first;
        first += frozen->nodes[i].text.piece_count;
    }
    frozen->view.nodes = frozen->nodes;
    frozen->view.names = (const char *)frozen->names.data;
    return result;
}

static int freeze(struct store *store, uint64_t ino, struct frozen **frozen)
{
    struct frozen *made = calloc(1, sizeof *made);
    if (!made)
        return -ENOMEM;
    made->references = 1;
    made->ino = ino;
    state_read(store);
    made->version = store->version;
    const struct inode *top = tree_find(&store->tree, ino);
    int result = !top ? -ENOENT : is_searchable(top) ? fill(store, top, made) : -EINVAL;
    state_unlock(store);
    if (result)
        frozen_release(made);
    else
        *frozen = made;
    return result;
}

/* Puts `frozen` first, and returns what was at `index`. */
static struct frozen *put_first(struct snapshots *snapshots, size_t index, struct frozen *frozen)
{
    struct frozen *displaced = snapshots->kept[index];
    memmove(snapshots->kept + 1, snapshots->kept, index * sizeof(struct frozen *));
    snapshots->kept[0] = frozen;
    frozen->references++;
    return displaced;
}

static struct frozen *find_kept(struct store *store, uint64_t ino)
{
    struct snapshots *snapshots = store->snapshots;
    struct frozen *found = NULL;
    pthread_mutex_lock(&snapshots->lock);
    for (size_t i = 0; i < KEPT && !found; i++) {
        struct frozen *kept = snapshots->kept[i];
        if (kept && kept->ino == ino && kept->version == store->version)
            found = put_first(snapshots, i, kept);
    }
    pthread_mutex_unlock(&snapshots->lock);
    return found;
}

int snapshot_take(struct store *store, uint64_t ino, struct snapshot **snapshot)
{
    struct frozen *frozen = find_kept(store, ino);
    if (!frozen) {
        snapshots_prune(store);
        int result = freeze(store, ino, &frozen);
        if (result)
            return result;
        pthread_mutex_lock(&store->snapshots->lock);
        struct frozen *displaced = put_first(store->snapshots, KEPT - 1, frozen);
        pthread_mutex_unlock(&store->snapshots->lock);
        frozen_release(displaced);
    }
    *snapshot = &frozen->view;
    return 0;
}

void snapshot_release(struct snapshot *snapshot)
{
    frozen_release((struct frozen *)snapshot);
}

int snapshots_create(struct snapshots **snapshots)
{
    *snapshots = calloc(1, sizeof **snapshots);
    return *snapshots ? -pthread_mutex_init(&(*snapshots)->lock, NULL) : -ENOMEM;
}

void snapshots_destroy(struct snapshots *snapshots)
{
    if (!snapshots)
        return;
    for (size_t i = 0; i < KEPT; i++)
        frozen_release(snapshots->kept[i]);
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

void snapshot_path(const struct snapshot *snapshot, size_t index, struct buffer *out)
{
    size_t size = 0;
    for (size_t at = index; at; at = snapshot->nodes[at].parent)
        size += strlen(snapshot->names + snapshot->nodes[at].name_offset) + (at != index);
    uint8_t *end = buffer_reserve(out, size);
    if (!end)
        return;
    out->size += size;
    end += size;
    for (size_t at = index; at; at = snapshot->nodes[at].parent) {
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
