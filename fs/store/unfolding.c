#include "fs/store/unfolding.h"

#include <stdlib.h>
#include <sys/stat.h>

/* A node of the folded view that is wanted, or lies above one that is. */
struct unfolded_item {
    uint32_t node;
    bool is_wanted;
};

int unfolding_begin(struct unfolding *unfolding, const struct tree_view *folded, const bool *wanted,
                    bool newest_only)
{
    unfolding->folded = folded;
    unfolding->newest_only = newest_only;
    bool *is_above = calloc(folded->node_count, sizeof *is_above);
    struct unfolded_item *items = malloc(folded->node_count * sizeof *items);
    size_t first = folded->node_count;
    for (size_t i = first - 1; is_above && items && i > 0; i--) {
        bool is_wanted = wanted ? wanted[i] : S_ISREG(folded->nodes[i].mode);
        if (is_wanted || is_above[i]) {
            items[--first] = (struct unfolded_item){(uint32_t)i, is_wanted};
            is_above[folded->nodes[i].parent] = true;
        }
    }
    int result = is_above && items ? 0 : -ENOMEM;
    unfolding->item_count = folded->node_count - first;
    unfolding->items = items;
    if (items)
        memmove(items, items + first, unfolding->item_count * sizeof *items);
    free(is_above);
    return result;
}

static void append(struct unfolding *unfolding, uint32_t origin, uint32_t parent)
{
    size_t index = unfolding->view.node_count++;
    unfolding->origins[index] = origin;
    unfolding->nodes[index] = unfolding->folded->nodes[origin];
    unfolding->nodes[index].parent = parent;
    unfolding->nodes[index].end = (uint32_t)index + 1;
}

/* Ends the directories from `directory` up that do not hold the folded node `next`, and returns the
 * one that does. An `end` of 0 marks a directory that is left out if it stays empty. */
static uint32_t leave(struct unfolding *unfolding, uint32_t directory, size_t next)
{
    while (directory && next >= unfolding->folded->nodes[unfolding->origins[directory]].end) {
        struct tree_view_node *node = &unfolding->nodes[directory];
        if (!node->end && unfolding->view.node_count == directory + 1U)
            unfolding->view.node_count--;
        node->end = (uint32_t)unfolding->view.node_count;
        directory = node->parent;
    }
    return directory;
}

/* A node lives no longer than its directory, so whatever lies in one that is skipped is too. */
static void add_snapshot(struct unfolding *unfolding, struct tree_view_snapshot snapshot)
{
    const struct tree_view *folded = unfolding->folded;
    uint32_t directory = 0;
    for (size_t i = 0; i < unfolding->item_count; i++) {
        struct unfolded_item item = unfolding->items[i];
        struct tree_view_life life = folded->lives[item.node];
        bool is_directory = S_ISDIR(folded->nodes[item.node].mode);
        if (snapshot.id < (unfolding->newest_only && !is_directory ? life.last : life.first) ||
            snapshot.id > life.last)
            continue;
        directory = leave(unfolding, directory, item.node);
        struct tree_view_node *node = &unfolding->nodes[unfolding->view.node_count];
        append(unfolding, item.node, directory);
        if (!directory)
            node->name_offset = snapshot.name_offset;
        if (is_directory) {
            node->end = item.is_wanted;
            directory = (uint32_t)(node - unfolding->nodes);
        }
    }
    leave(unfolding, directory, folded->node_count);
}

int unfolding_next(struct unfolding *unfolding, size_t enough)
{
    const struct tree_view *folded = unfolding->folded;
    if (unfolding->next_snapshot == folded->snapshot_count)
        return 0;
    unfolding->view.node_count = 0;
    do {
        size_t most = unfolding->view.node_count + unfolding->item_count + 1;
        if (array_reserve(&unfolding->nodes, &unfolding->node_capacity, most,
                          sizeof *unfolding->nodes) ||
            array_reserve(&unfolding->origins, &unfolding->origin_capacity, most,
                          sizeof *unfolding->origins))
            return -ENOMEM;
        if (!unfolding->view.node_count)
            append(unfolding, 0, 0);
        add_snapshot(unfolding, folded->snapshots[unfolding->next_snapshot++]);
    } while (unfolding->next_snapshot < folded->snapshot_count &&
             unfolding->view.node_count < enough);
    unfolding->nodes[0].end = (uint32_t)unfolding->view.node_count;
    unfolding->view.nodes = unfolding->nodes;
    unfolding->view.names = folded->names;
    return 1;
}

void unfolding_free(struct unfolding *unfolding)
{
    free(unfolding->items);
    free(unfolding->nodes);
    free(unfolding->origins);
}
