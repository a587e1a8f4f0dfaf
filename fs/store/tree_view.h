/* A tree view: the files below one directory at one moment, as flat arrays for a search to walk.
 *
 * A view includes unflushed writes, needs no lock, and keeps the segments and vocabularies that
 * it points into alive. The store keeps a few, and brings them up to date by what has changed. The
 * same pointer comes back while the caller holds it and nothing in it has changed. Read its blocks
 * only inside mapped_call.
 */
#ifndef FS_STORE_TREE_VIEW_H
#define FS_STORE_TREE_VIEW_H

#include "codec/search/text.h"
#include "fs/store/acl.h"
#include "fs/store/store.h"

#include <sys/types.h>

/* A directory or a regular file; other kinds are left out, as grep -r leaves them out. */
struct tree_view_node {
    struct text_file text;
    uint32_t name_offset; /* in view.names; the first node's name is empty */
    uint32_t parent;      /* index of its directory */
    uint32_t end;         /* index of the first node that is neither this one nor below it */
    uint32_t mode, uid, gid;
    const struct bytes *acl; /* its access ACL, or NULL */
};

/* The ids of the first and the last snapshot that have a node. */
struct tree_view_life {
    uint32_t first, last;
};

struct tree_view_snapshot {
    uint32_t id, name_offset;
};

/* Nodes are in depth-first order, bytewise by name within each directory. */
struct tree_view {
    const struct tree_view_node *nodes;
    size_t node_count;
    const char *names;
    /* The view of STORE_SNAPSHOTS lays all snapshots over each other. The first node's children are
     * the top directory, and a name has a node for each version; see unfolding.h. */
    const struct tree_view_life *lives;         /* for each node; NULL in other views */
    const struct tree_view_snapshot *snapshots; /* by name */
    size_t snapshot_count;
};

/* -EINVAL if `ino` is neither a directory nor a regular file. Release before closing the store. */
int tree_view_take(struct store *store, uint64_t ino, struct tree_view **view);
void tree_view_release(struct tree_view *view);

/* Whether the caller may read this file, or list and enter this directory. The nodes above it are
 * not considered: skip to `end` when a directory is refused. */
bool tree_view_allows(const struct tree_view_node *node, const struct caller *caller);
/* Whether the caller may pass through this directory to a name that it knows. */
bool tree_view_may_enter(const struct tree_view_node *node, const struct caller *caller);
/* Appends a node's path, relative to the node `top` above it. */
void tree_view_path(const struct tree_view *view, size_t top, size_t index, struct buffer *out);

/* The mapped index of a view's segment, or NULL if it has none that can rule out whole blocks. */
const struct bytes *text_segment_index(const struct text_segment *segment, uint64_t *identity);

#endif
