/* Snapshots, kept as what it takes to undo the changes since.
 *
 * Taking a snapshot copies nothing. An inode is copied when it first changes afterwards, and the
 * copy is an old *version*: an inode of the tree with a number of its own, so that reclaim and
 * checkpoints treat it like any other. It serves each snapshot up to `until` that no older version
 * serves. An inode without such a version is the same in the snapshot as it is now.
 *
 * A file's version shares its blocks. A directory's version has only the names that changed while
 * it was the newest, each with the inode number that it had, or 0. For other names the next version
 * decides, and in the end the directory itself.
 */
#ifndef FS_STORE_TREE_HISTORY_H
#define FS_STORE_TREE_HISTORY_H

#include "codec/buffer.h"
#include "fs/os/file_time.h"

#define HASH_NONFATAL_OOM 1
#include <uthash.h>

struct inode;
struct tree;

/* A snapshot's id and an inode's number together fit a number of store.h. */
enum {
    HISTORY_INO_BITS = 39,
    HISTORY_ID_MAX = (1 << 23) - 1,
    HISTORY_NOW /* stands for the present, where an id is wanted */
};

struct snapshot {
    uint32_t id; /* they rise from 1, and are never used twice */
    bool is_backup;
    uint64_t next_ino; /* inodes from here on are younger */
    struct file_time time;
    char *name;
};

struct version {
    uint32_t until; /* the id of a snapshot, which may have been deleted */
    struct inode *inode;
};

/* The versions of one inode, oldest first. */
struct lineage {
    uint64_t ino;
    struct version *versions;
    size_t count, capacity;
    UT_hash_handle hh;
};

/* A state that a store went through: one writer's turn (core.h), and the changes made until then.
 */
struct state_mark {
    uint64_t epoch, sequence;
};

struct history {
    struct snapshot *snapshots; /* oldest first */
    size_t count, capacity;
    uint32_t last_id;
    struct lineage *lineages;
    size_t version_count;
    /* In a backup with a history: whether nothing has changed since the last backup, but that
     * snapshots were dropped; and the state of the source that it took, or zeros. */
    bool ends_with_backup;
    struct state_mark source;
};

/* Leaves the versions' inodes to the tree. */
void history_clear(struct history *history);

/* These three return NULL if there is none. */
const struct snapshot *history_find(const struct history *history, struct bytes name);
/* The oldest snapshot whose id is at least `id`. */
const struct snapshot *history_from(const struct history *history, uint32_t id);
/* The newest snapshot whose id is at most `id`. */
const struct snapshot *history_up_to(const struct history *history, uint32_t id);
/* The versions of `ino` that serve `id` or later snapshots. Returns their number. */
size_t history_versions(const struct history *history, uint64_t ino, uint32_t id,
                        const struct version **versions);
/* Whether a snapshot with an id above `after`, and up to `until`, has the inode `ino`. */
bool history_needs(const struct history *history, uint64_t ino, uint32_t after, uint32_t until);

/* The rest fail only with -ENOMEM. */

/* Takes a copy of the name, and gives the snapshot its id if that is 0. */
int history_add(struct history *history, struct snapshot snapshot, struct bytes name);
/* Also frees the versions that only this snapshot needed. */
int history_remove(struct tree *tree, const struct snapshot *snapshot);
/* Makes an inode of the tree the newest version of `ino`. */
int history_add_version(struct history *history, uint64_t ino, struct version version);

/* Comes before any change to an inode. */
int history_keep(struct tree *tree, const struct inode *inode);
/* Comes after that, and before a name in the directory is added, removed or replaced. */
int history_keep_name(struct tree *tree, const struct inode *directory, struct bytes name,
                      bool is_removed);

#endif
