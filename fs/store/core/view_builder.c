#include "fs/store/core/view_builder.h"

#include "fs/store/core/view_node.h"
#include "fs/store/tree/node.h"

#include <stdlib.h>

void built_view_drop_segments(struct built_view *built)
{
    while (built->segment_count)
        segment_release(built->segments[--built->segment_count]);
    free(built->segments);
    built->segments = NULL;
}

void built_view_release(struct built_view *built)
{
    if (!built || --built->references)
        return;
    built_view_drop_segments(built);
    arena_release(built->arena);
    free(built->nodes);
    free(built->inos);
    free(built->lives);
    free(built->snapshots);
    buffer_free(&built->names);
    free(built);
}

bool built_view_is_bloated(const struct built_view *built)
{
    const size_t slack = 4 << 20;
    return arena_size(built->arena) + built->names.size > 2 * built->first_size + slack;
}

/* A directory that the walk is inside. Trees can be deeper than a thread's stack. */
struct level {
    size_t node;
    size_t first, next;        /* of its entries, which go to the end of the list */
    size_t old_child, old_end; /* its children in the old view that have not been passed */
};

struct view_builder {
    struct built_view *built;
    struct node_filler filler;
    const struct built_view *old;
    const bool *stale; /* for each old node: it has changed, or something below it has */
    struct entry_spans entries;
    struct level *levels;
    size_t depth, level_capacity;
};

static int make_room(struct built_view *built, size_t more)
{
    size_t count = built->view.node_count + more;
    if (count >= UINT32_MAX || built->names.size >= UINT32_MAX)
        return -EOVERFLOW;
    if (built->ino == STORE_SNAPSHOTS &&
        array_reserve(&built->lives, &built->life_capacity, count, sizeof *built->lives))
        return -ENOMEM;
    int result = array_reserve(&built->nodes, &built->node_capacity, count, sizeof *built->nodes);
    return result ? result
                  : array_reserve(&built->inos, &built->ino_capacity, count, sizeof *built->inos);
}

static uint32_t add_name(struct built_view *built, const char *name)
{
    uint32_t offset = (uint32_t)built->names.size;
    buffer_put(&built->names, name, strlen(name) + 1);
    return offset;
}

/* `old` is its node in the old view, or NULL. */
static int add_node(struct view_builder *builder, const struct entry_span *entry,
                    const struct tree_view_node *old)
{
    struct built_view *built = builder->built;
    int result = make_room(built, 1);
    if (result)
        return result;
    size_t index = built->view.node_count++;
    built->inos[index] = entry->ino;
    if (built->lives)
        built->lives[index] = (struct tree_view_life){
            entry->first, history_up_to(&builder->filler.store->tree.history, entry->last)->id};
    built->nodes[index] = (struct tree_view_node){
        .name_offset = old ? old->name_offset : add_name(built, entry->name),
        .parent = builder->depth ? (uint32_t)builder->levels[builder->depth - 1].node : 0,
        .end = (uint32_t)index + 1,
    };
    return node_filler_fill(&builder->filler, entry->inode, entry->first == HISTORY_NOW,
                            &built->nodes[index]);
}

static int copy_subtree(struct view_builder *builder, size_t top)
{
    struct built_view *built = builder->built;
    const struct built_view *old = builder->old;
    size_t first = built->view.node_count, count = old->nodes[top].end - top;
    int result = make_room(built, count);
    if (result)
        return result;
    uint32_t shift = (uint32_t)(first - top); /* may wrap around */
    for (size_t i = 0; i < count; i++) {
        struct tree_view_node *node = &built->nodes[first + i];
        *node = old->nodes[top + i];
        node->parent += shift;
        node->end += shift;
    }
    memcpy(built->inos + first, old->inos + top, count * sizeof *old->inos);
    built->nodes[first].parent = (uint32_t)builder->levels[builder->depth - 1].node;
    built->view.node_count += count;
    return 0;
}

static int enter(struct view_builder *builder, struct entry_span entry,
                 const struct tree_view_node *old)
{
    size_t first = builder->entries.count;
    struct level level = {builder->built->view.node_count, first, first, 0, 0};
    if (old) {
        level.old_child = (size_t)(old - builder->old->nodes) + 1;
        level.old_end = old->end;
    }
    int result = add_node(builder, &entry, old);
    if (result || !S_ISDIR(entry.inode->mode))
        return result;
    if (array_reserve(&builder->levels, &builder->level_capacity, builder->depth + 1, sizeof level))
        return -ENOMEM;
    builder->levels[builder->depth++] = level;
    return node_list_spans(&builder->filler.store->tree, &entry, &builder->entries);
}

/* Both lists are in name order. */
static const struct tree_view_node *find_old(const struct built_view *old, struct level *level,
                                             const struct entry_span *entry)
{
    for (; level->old_child < level->old_end; level->old_child = old->nodes[level->old_child].end) {
        const struct tree_view_node *node = &old->nodes[level->old_child];
        int order = strcmp(old->view.names + node->name_offset, entry->name);
        if (order >= 0)
            return order == 0 && old->inos[level->old_child] == entry->ino ? node : NULL;
    }
    return NULL;
}

static bool is_searchable(const struct inode *inode)
{
    return S_ISREG(inode->mode) || S_ISDIR(inode->mode);
}

static int add_tree(struct view_builder *builder, struct entry_span top)
{
    struct built_view *built = builder->built;
    int result = enter(builder, top, builder->old ? builder->old->nodes : NULL);
    while (builder->depth && !result) {
        struct level *level = &builder->levels[builder->depth - 1];
        if (level->next == builder->entries.count) {
            built->nodes[level->node].end = (uint32_t)built->view.node_count;
            builder->entries.count = level->first;
            builder->depth--;
            continue;
        }
        struct entry_span entry = builder->entries.items[level->next++];
        const struct tree_view_node *old =
            builder->old ? find_old(builder->old, level, &entry) : NULL;
        if (old && !builder->stale[level->old_child])
            result = copy_subtree(builder, level->old_child);
        else if (is_searchable(entry.inode))
            result = enter(builder, entry, old);
    }
    return result;
}

static int list_snapshots(const struct tree *tree, struct built_view *built)
{
    struct entry_spans list = {0};
    int result = node_list(tree, STORE_SNAPSHOTS, &list);
    built->view.snapshots = built->snapshots = calloc(list.count + 1, sizeof *built->snapshots);
    for (size_t i = 0; built->snapshots && i < list.count; i++)
        built->snapshots[built->view.snapshot_count++] =
            (struct tree_view_snapshot){list.items[i].first, add_name(built, list.items[i].name)};
    free(list.items);
    return result ? result : built->snapshots ? 0 : -ENOMEM;
}

static int fill(struct view_builder *builder)
{
    const struct tree *tree = &builder->filler.store->tree;
    struct built_view *built = builder->built;
    struct inode scratch;
    struct entry_span top;
    int result = node_span(tree, built->ino, &scratch, &top);
    if (result || !is_searchable(top.inode))
        return result ? result : -EINVAL;
    if (builder->old)
        buffer_put(&built->names, builder->old->names.data, builder->old->names.size);
    /* Untouched pages cost nothing, and growing the arrays would copy them. */
    if (built->ino == STORE_ROOT)
        result = make_room(built, tree->inode_count);
    if (!result)
        result = add_tree(builder, top);
    if (!result && built->ino == STORE_SNAPSHOTS)
        result = list_snapshots(tree, built);
    built->view.nodes = built->nodes;
    built->view.lives = built->lives;
    built->view.names = (const char *)built->names.data;
    built->first_size =
        builder->old ? builder->old->first_size : arena_size(built->arena) + built->names.size;
    return result ? result : buffer_status(&built->names);
}

int built_view_create(struct store *store, uint64_t ino, const struct built_view *old,
                      bool *changed, struct built_view **built)
{
    struct built_view *made = calloc(1, sizeof *made);
    if (!made)
        return -ENOMEM;
    made->references = 1;
    made->ino = ino;
    made->arena = old ? arena_hold(old->arena) : arena_create();
    for (size_t i = old ? old->view.node_count : 0; i--;)
        if (changed[i])
            changed[old->nodes[i].parent] = true;
    struct view_builder builder = {made, {store, .arena = made->arena}, old, .stale = changed};
    int result = made->arena ? fill(&builder) : -ENOMEM;
    node_filler_free(&builder.filler);
    free(builder.entries.items);
    free(builder.levels);
    if (result)
        built_view_release(made);
    else
        *built = made;
    return result;
}

int built_view_update(struct store *store, struct built_view *built, const bool *changed)
{
    struct node_filler filler = {store, .arena = built->arena};
    const bool *end = changed + built->view.node_count;
    int result = 0;
    for (const bool *at = changed; !result && (at = memchr(at, true, (size_t)(end - at))); at++) {
        const struct inode *inode = tree_find(&store->tree, built->inos[at - changed]);
        result = inode && S_ISREG(inode->mode)
                     ? node_filler_fill(&filler, inode, true, &built->nodes[at - changed])
                     : -EAGAIN;
    }
    node_filler_free(&filler);
    return result;
}
