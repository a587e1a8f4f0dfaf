/* The tree as users see it: the present files, and the snapshots under STORE_SNAPSHOTS_NAME.
 *
 * A node is named by a number of store.h. For a present file that is its inode's number. In a
 * snapshot it is made of the snapshot's id and the number that the inode has, or had, in the tree.
 */
#ifndef FS_STORE_TREE_NODE_H
#define FS_STORE_TREE_NODE_H

#include "fs/store/store.h"
#include "fs/store/tree/tree.h"

/* What a name in a directory stood for in the snapshots from `first` to `last`. */
struct entry_span {
    const char *name;
    uint64_t ino;
    const struct inode *inode; /* the version; outside HISTORY_NOW its `dirty` does not count */
    uint32_t first, last;
};

struct entry_spans {
    struct entry_span *items;
    size_t count, capacity;
};

static inline uint64_t node_number(uint64_t ino, uint32_t id)
{
    return id == HISTORY_NOW ? ino : STORE_SNAPSHOTS | (uint64_t)id << HISTORY_INO_BITS | ino;
}

/* NULL if there is no such node. One in a snapshot is a shallow copy in `scratch`, with node
 * numbers as `ino` and `parent`, and without entries. */
const struct inode *node_find(const struct tree *tree, uint64_t node, struct inode *scratch);
/* These two fail as a system call would. */
int node_find_regular(const struct tree *tree, uint64_t node, struct inode *scratch,
                      const struct inode **file);
int node_find_child(const struct tree *tree, uint64_t parent, struct bytes name, uint64_t *child);

/* The node as a span without a name. STORE_SNAPSHOTS spans all snapshots. */
int node_span(const struct tree *tree, uint64_t node, struct inode *scratch,
              struct entry_span *span);
/* Appends the entries of a directory, by name and then by age. A name has one span for each version
 * of a file, and for a directory one for as long as its owner and permissions stay. The one entry
 * of STORE_SNAPSHOTS is the top directory, with an empty name. */
int node_list_spans(const struct tree *tree, const struct entry_span *directory,
                    struct entry_spans *spans);
/* The same for one node, whose entries each have one span. STORE_SNAPSHOTS has the snapshots. */
int node_list(const struct tree *tree, uint64_t node, struct entry_spans *spans);

#endif
