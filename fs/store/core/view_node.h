/* Fills one node of a tree view from its inode. The caller holds the state lock. */
#ifndef FS_STORE_CORE_VIEW_NODE_H
#define FS_STORE_CORE_VIEW_NODE_H

#include "fs/store/core/arena.h"
#include "fs/store/core/core.h"
#include "fs/store/tree_view.h"

/* Start it zeroed, but for the first two. */
struct node_filler {
    const struct store *store;
    struct arena *arena;
    struct text_piece *pieces; /* of the file in hand */
    size_t piece_count, piece_capacity;
    const struct bytes *last_acl;
    struct linked_file *linked;
};

/* Sets all but the node's name and place. `is_present`: unflushed writes count. */
int node_filler_fill(struct node_filler *filler, const struct inode *inode, bool is_present,
                     struct tree_view_node *node);
void node_filler_free(struct node_filler *filler);

#endif
