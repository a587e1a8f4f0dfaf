/* The namespace in memory: inodes, and the directory entries that name them.
 *
 * An inode's fields are what the log says. Unflushed writes lie over them in `dirty`, and
 * tree_status puts the two together. Nothing here locks; see core.h.
 */
#ifndef FS_STORE_TREE_TREE_H
#define FS_STORE_TREE_TREE_H

#include "fs/os/file_time.h"
#include "fs/store/disk/block_table.h"
#include "fs/store/tree/directory.h"
#include "fs/store/tree/dirty.h"
#include "fs/store/tree/extents.h"
#include "fs/store/tree/history.h"
#include "fs/store/tree/journal.h"
#include "fs/store/tree/xattrs.h"

#include <sys/stat.h>

/* Well below the numbers of nodes in snapshots. */
#define TREE_NEXT_INO_MAX (STORE_SNAPSHOTS / 4 * 3)

struct inode {
    uint64_t ino;
    uint16_t mode;
    bool awaits_name; /* it was made without one, as by O_TMPFILE, and may still get one */
    bool is_version;  /* of another inode, for a snapshot */
    uint32_t uid, gid;
    uint32_t links; /* with none, it lives only while it is held */
    uint64_t size;
    struct file_time atime, mtime, ctime;
    _Atomic uint64_t holds;
    struct xattrs *xattrs;
    struct dirty *dirty;
    union {
        struct extents extents; /* of a regular file */
        struct {                /* of a directory */
            struct directory *entries;
            uint64_t parent;
        };
        char *target;    /* of a symbolic link */
        uint64_t device; /* of the other kinds */
    };
};

/* Numbers only rise, so a sorted array is the inode table, at a fifth of a hash table's memory. */
struct inode_slot {
    uint64_t ino;
    struct inode *inode; /* NULL once it is gone */
};

struct tree {
    struct inode_slot *slots;
    size_t slot_count, slot_capacity;
    size_t inode_count;
    uint64_t next_ino;
    struct dirty *dirty_files;
    _Atomic uint64_t dirty_bytes;
    /* The blocks of the files, from when they are first needed. Readers have no use for them. */
    struct block_table blocks;
    bool lists_blocks;
    struct history history;
    uint64_t extents_added;   /* by writes and for versions, since the tree was loaded */
    uint64_t history_version; /* rises when snapshots come or go, and when blocks move */
    struct journal *journal;  /* NULL until the first tree view is made */
};

/* An orphan has lost its last name for good, so nothing about it is logged. */
static inline bool tree_is_orphan(const struct inode *inode)
{
    return !inode->links && !inode->awaits_name;
}

void tree_clear(struct tree *tree);
/* Fills `blocks`, unless that has been done. */
int tree_list_blocks(struct tree *tree);
/* Empties it. This comes before a segment is freed. */
void tree_forget_blocks(struct tree *tree);

struct inode *tree_find(const struct tree *tree, uint64_t ino);
/* Steps through the inodes by ascending number. `*position` starts at 0. NULL at the end. */
struct inode *tree_next(const struct tree *tree, size_t *position);
/* Adds an inode with no links. `ino` is at least `next_ino`. NULL if memory runs out. */
struct inode *tree_add(struct tree *tree, uint64_t ino, uint32_t mode);
/* Frees the inode if it has neither names nor holds. */
void tree_collect(struct tree *tree, struct inode *inode);
/* Frees the files that an earlier process made without a name, and never gave one. */
void tree_collect_unnamed(struct tree *tree);
/* Hands the holds on to `successor`, a later state of the same tree. A held inode that is not in it
 * moves there as an orphan. `tree` can then only be cleared. After -ENOMEM nothing has changed. */
int tree_move_holds(struct tree *tree, struct tree *successor);
void tree_status(const struct inode *inode, struct stat *status);
/* Its size with unflushed writes. */
uint64_t tree_size(const struct inode *inode);

/* These three fail as a system call would. */
int tree_check_regular(const struct inode *inode);
int tree_find_directory(const struct tree *tree, uint64_t ino, const struct inode **directory);
int tree_find_child(const struct tree *tree, uint64_t parent, struct bytes name,
                    struct inode **child);

/* 0 if a directory may hold this name. */
int tree_check_name(struct bytes name);
bool tree_is_valid_mode(uint32_t mode);
/* These two keep link counts and parents. Removing an entry does not collect its inode. */
int tree_add_entry(struct inode *directory, struct bytes name, struct inode *inode);
/* Returns the inode that had the name, or NULL if none had. */
struct inode *tree_remove_entry(struct inode *directory, struct bytes name);

int tree_write_dirty(struct tree *tree, struct inode *inode, uint64_t plain_offset,
                     struct bytes data);
void tree_drop_dirty(struct tree *tree, struct inode *inode, uint64_t before);

#endif
