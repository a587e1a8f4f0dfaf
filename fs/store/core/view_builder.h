/* Builds a tree view: walks the tree once, and copies what could change. */
#ifndef FS_STORE_CORE_VIEW_BUILDER_H
#define FS_STORE_CORE_VIEW_BUILDER_H

#include "fs/store/core/core.h"
#include "fs/store/tree_view.h"

struct built_view {
    struct tree_view view;
    atomic_uint references;
    uint64_t ino, version;
    struct tree_view_node *nodes;
    size_t node_capacity;
    struct text_piece *pieces;
    size_t piece_count, piece_capacity;
    struct buffer names;
    struct buffer unflushed; /* reserved whole at the start, since pieces point into it */
    struct acl_copy *acls;
    struct segment **segments;
    size_t segment_count;
};

/* With one reference. */
int built_view_create(struct store *store, uint64_t ino, struct built_view **built);
void built_view_release(struct built_view *built);

#endif
