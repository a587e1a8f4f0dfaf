#include "fs/store/core/view_builder.h"

#include "fs/store/tree/stretch.h"

#include <stdlib.h>

#define HASH_NONFATAL_OOM 1
#include <uthash.h>

struct acl_copy {
    struct bytes acl;
    struct acl_copy *next; /* the one made before */
    uint8_t data[];
};

static void built_view_destroy(struct built_view *built)
{
    for (struct acl_copy *copy = built->acls, *next; copy; copy = next) {
        next = copy->next;
        free(copy);
    }
    for (size_t i = 0; i < built->segment_count; i++)
        segment_release(built->segments[i]);
    free(built->segments);
    free(built->nodes);
    free(built->pieces);
    buffer_free(&built->names);
    buffer_free(&built->unflushed);
    free(built);
}

void built_view_release(struct built_view *built)
{
    if (built && --built->references == 0)
        built_view_destroy(built);
}

static int add_piece(struct built_view *built, struct text_piece piece)
{
    int result =
        array_reserve(&built->pieces, &built->piece_capacity, built->piece_count + 1, sizeof piece);
    if (!result)
        built->pieces[built->piece_count++] = piece;
    return result;
}

static int add_unflushed(struct built_view *built, const struct stretch *stretch)
{
    int result = 0;
    for (uint64_t at = stretch->from; at < stretch->to && !result;) {
        struct bytes rest = {stretch->plain + (at - stretch->from), (size_t)(stretch->to - at)};
        size_t size = block_cut(rest);
        result = add_piece(built, (struct text_piece){
                                      .plain_offset = at,
                                      .plain = built->unflushed.data + built->unflushed.size,
                                      .size = (uint32_t)size,
                                  });
        memcpy(built->unflushed.data + built->unflushed.size, rest.data, size);
        built->unflushed.size += size;
        at += size;
    }
    return result;
}

static int add_pieces(struct built_view *built, const struct inode *inode)
{
    int result = 0;
    struct stretches stretches = stretches_of(inode, 0, UINT64_MAX);
    for (struct stretch stretch; !result && stretches_next(&stretches, &stretch);) {
        const struct extent *extent = &stretch.extent;
        if (stretch.plain)
            result = add_unflushed(built, &stretch);
        else if (extent->block)
            result = add_piece(built, (struct text_piece){stretch.from, &extent->block->text, NULL,
                                                          extent->skip, extent->size});
    }
    return result;
}

/* Where a file's pieces are, while the array of them may still move. */
struct piece_range {
    size_t first, count;
};

/* A file with several names has its pieces once. */
struct linked_file {
    uint64_t ino;
    struct piece_range place;
    UT_hash_handle hh;
};

struct view_builder {
    struct built_view *built;
    size_t *first_pieces; /* for each node */
    size_t capacity;
    struct linked_file *shared;
};

static int place_pieces(struct view_builder *builder, const struct inode *inode,
                        struct piece_range *place)
{
    struct linked_file *shared = NULL;
    if (inode->links > 1)
        HASH_FIND(hh, builder->shared, &inode->ino, sizeof inode->ino, shared);
    if (shared) {
        *place = shared->place;
        return 0;
    }
    place->first = builder->built->piece_count;
    int result = add_pieces(builder->built, inode);
    place->count = builder->built->piece_count - place->first;
    if (result || inode->links < 2)
        return result;
    shared = malloc(sizeof *shared);
    if (!shared)
        return -ENOMEM;
    *shared = (struct linked_file){.ino = inode->ino, .place = *place};
    HASH_ADD(hh, builder->shared, ino, sizeof shared->ino, shared);
    if (shared->hh.tbl)
        return 0;
    free(shared);
    return -ENOMEM;
}

/* Neighbours mostly inherited the same ACL, and then share a copy. */
static int copy_acl(struct built_view *built, const struct inode *inode,
                    const struct bytes **copied)
{
    struct bytes acl = xattrs_acl(inode->xattrs, ACL_ACCESS_NAME);
    if (acl.size && !(built->acls && bytes_equal(built->acls->acl, acl))) {
        struct acl_copy *copy = malloc(sizeof *copy + acl.size);
        if (!copy)
            return -ENOMEM;
        *copy = (struct acl_copy){{copy->data, acl.size}, built->acls};
        memcpy(copy->data, acl.data, acl.size);
        built->acls = copy;
    }
    *copied = acl.size ? &built->acls->acl : NULL;
    return 0;
}

static int add_node(struct view_builder *builder, const struct inode *inode, const char *name,
                    size_t parent)
{
    struct built_view *built = builder->built;
    size_t index = built->view.node_count;
    if (index >= UINT32_MAX || built->names.size >= UINT32_MAX)
        return -EOVERFLOW;
    if (array_reserve(&built->nodes, &built->node_capacity, index + 1, sizeof *built->nodes) ||
        array_reserve(&builder->first_pieces, &builder->capacity, index + 1, sizeof(size_t)))
        return -ENOMEM;
    struct piece_range place = {0};
    int result = S_ISREG(inode->mode) ? place_pieces(builder, inode, &place) : 0;
    const struct bytes *acl = NULL;
    if (!result)
        result = copy_acl(built, inode, &acl);
    if (result)
        return result;
    builder->first_pieces[index] = place.first;
    built->nodes[built->view.node_count++] = (struct tree_view_node){
        .text = {.piece_count = place.count, .size = tree_size(inode)},
        .name_offset = (uint32_t)built->names.size,
        .parent = (uint32_t)parent,
        .end = (uint32_t)index + 1,
        .mode = inode->mode,
        .uid = inode->uid,
        .gid = inode->gid,
        .acl = acl,
    };
    buffer_put(&built->names, name, strlen(name) + 1);
    return buffer_status(&built->names);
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

static int enter(struct view_builder *builder, struct levels *levels, const struct inode *inode,
                 const char *name)
{
    struct level level = {.node = builder->built->view.node_count};
    int result =
        add_node(builder, inode, name, levels->count ? levels->items[levels->count - 1].node : 0);
    if (result || !S_ISDIR(inode->mode))
        return result;
    result = array_reserve(&levels->items, &levels->capacity, levels->count + 1, sizeof level);
    if (!result)
        result = directory_sort(inode->entries, &level.entries, &level.count);
    if (!result)
        levels->items[levels->count++] = level;
    return result;
}

static bool is_searchable(const struct inode *inode)
{
    return S_ISREG(inode->mode) || S_ISDIR(inode->mode);
}

static int add_tree(struct view_builder *builder, const struct inode *top)
{
    struct built_view *built = builder->built;
    struct levels levels = {0};
    int result = enter(builder, &levels, top, "");
    while (levels.count) {
        struct level *level = &levels.items[levels.count - 1];
        if (result || level->next == level->count) {
            built->nodes[level->node].end = (uint32_t)built->view.node_count;
            free(level->entries);
            levels.count--;
            continue;
        }
        const struct entry *entry = level->entries[level->next++];
        if (is_searchable(entry->inode))
            result = enter(builder, &levels, entry->inode, entry->name);
    }
    free(levels.items);
    return result;
}

static void free_builder(struct view_builder *builder)
{
    struct linked_file *shared = builder->shared;
    HASH_CLEAR(hh, builder->shared);
    for (struct linked_file *next; shared; shared = next) {
        next = shared->hh.next;
        free(shared);
    }
    free(builder->first_pieces);
}

static int fill(const struct store *store, const struct inode *top, struct built_view *built)
{
    built->segments =
        calloc(store->segment_count + store->retired_count + 1, sizeof(struct segment *));
    if (!built->segments)
        return -ENOMEM;
    for (size_t i = 0; i < store->segment_count; i++)
        built->segments[built->segment_count++] = segment_hold(store->segments[i]);
    for (size_t i = 0; i < store->retired_count; i++)
        built->segments[built->segment_count++] = segment_hold(store->retired[i]);
    struct view_builder builder = {.built = built};
    int result = buffer_reserve(&built->unflushed, store->tree.dirty_bytes)
                     ? add_tree(&builder, top)
                     : -ENOMEM;
    for (size_t i = 0; i < built->view.node_count && builder.first_pieces; i++) {
        struct tree_view_node *node = &built->nodes[i];
        node->text.pieces = built->pieces ? built->pieces + builder.first_pieces[i] : NULL;
        core_override(store, &node->mode, &node->uid, &node->gid);
        if (store->options.owner.has_umask)
            node->acl = NULL;
    }
    free_builder(&builder);
    built->view.nodes = built->nodes;
    built->view.names = (const char *)built->names.data;
    return result;
}

int built_view_create(struct store *store, uint64_t ino, struct built_view **built)
{
    struct built_view *made = calloc(1, sizeof *made);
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
        built_view_destroy(made);
    else
        *built = made;
    return result;
}
