/* Unfolds the view of all snapshots into ordinary views, with one directory for each snapshot.
 *
 * All of them together would have as many nodes as files times snapshots. So the caller first looks
 * at each version once, and unfolds only those that it has something to say about.
 */
#ifndef FS_STORE_UNFOLDING_H
#define FS_STORE_UNFOLDING_H

#include "fs/store/tree_view.h"

/* Start it zeroed. */
struct unfolding {
    struct tree_view view; /* the last result, which points into the folded view */
    uint32_t *origins;     /* for each of its nodes, the node of the folded view */

    const struct tree_view *folded;
    bool newest_only;
    struct unfolded_item *items;
    size_t item_count, next_snapshot;
    struct tree_view_node *nodes;
    size_t node_capacity, origin_capacity;
};

/* Takes the nodes that are `wanted`, and the directories above them. NULL stands for all files.
 * With `newest_only`, each version is in the last snapshot that has it, and in no other. */
int unfolding_begin(struct unfolding *unfolding, const struct tree_view *folded, const bool *wanted,
                    bool newest_only);
/* Makes a view of the next snapshots, until it has `enough` nodes. Returns 1, or 0 at the end. */
int unfolding_next(struct unfolding *unfolding, size_t enough);
void unfolding_free(struct unfolding *unfolding);

#endif
