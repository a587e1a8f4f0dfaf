/* Builds a tree view: walks the tree, and copies what could change.
 *
 * A view that is out of date is the start of the next. If only the contents or the status of files
 * have changed, their nodes are replaced. Otherwise only the directories with changes below them
 * are listed again, and the other nodes are copied. The caller holds the state lock.
 */
#ifndef FS_STORE_CORE_VIEW_BUILDER_H
#define FS_STORE_CORE_VIEW_BUILDER_H

#include "fs/store/core/core.h"
#include "fs/store/tree_view.h"

struct built_view {
    struct tree_view view;
    atomic_uint references;
    uint64_t ino;
    struct tree_view_node *nodes;
    uint64_t *inos; /* of the nodes */
    struct tree_view_life *lives;
    size_t node_capacity, ino_capacity, life_capacity;
    struct tree_view_snapshot *snapshots;
    struct buffer names;
    struct arena *arena; /* pieces, ACLs and unflushed bytes; shared with the views before it */
    size_t first_size;   /* of the arena and the names, when they held nothing stale */

    /* The cache's: */
    uint64_t version, reloads, history_version, journal_mark; /* of the store, as it shows it */
    struct segment **segments; /* held; NULL while it is not in use */
    size_t segment_count;
};

/* With one reference. `old` is NULL, or a view of the same node in which `changed` marks the nodes
 * that have changed since; it is overwritten. */
int built_view_create(struct store *store, uint64_t ino, const struct built_view *old,
                      bool *changed, struct built_view **built);
/* For a view that nobody uses. After a failure, such as -EAGAIN if more than files have changed,
 * it can only serve as `old`. */
int built_view_update(struct store *store, struct built_view *built, const bool *changed);
/* Whether updates have left so much behind that it is better built anew. */
bool built_view_is_bloated(const struct built_view *built);
void built_view_drop_segments(struct built_view *built);
void built_view_release(struct built_view *built);

#endif
