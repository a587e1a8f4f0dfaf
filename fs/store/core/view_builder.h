/* Builds a snapshot: walks the tree once, and copies what could change. */
#ifndef FS_STORE_CORE_VIEW_BUILDER_H
#define FS_STORE_CORE_VIEW_BUILDER_H

#include "fs/store/core/core.h"
#include "fs/store/tree_view.h"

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

/* With one reference. */
int frozen_create(struct store *store, uint64_t ino, struct frozen **frozen);
void frozen_release(struct frozen *frozen);

#endif
