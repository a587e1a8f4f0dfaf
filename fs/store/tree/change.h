/* One atomic step of the filesystem, as the log holds it.
 *
 * A running store and a replay go through the same change_check and change_apply, so they cannot
 * come to different states, and a stored change gets no more trust than a caller's.
 */
#ifndef FS_STORE_TREE_CHANGE_H
#define FS_STORE_TREE_CHANGE_H

#include "fs/store/tree/extent_record.h"
#include "fs/store/tree/tree.h"

enum change_kind {
    CHANGE_MAKE =
        1, /* `size` is a device number and `value` a link's target; `name` may be empty */
    CHANGE_LINK,
    CHANGE_UNLINK, /* or rmdir */
    CHANGE_RENAME,
    CHANGE_EXCHANGE,
    CHANGE_STATUS,
    CHANGE_SET_XATTR,
    CHANGE_REMOVE_XATTR,
    CHANGE_WRITE_V1, /* these two are read as a write and a move, and never written */
    CHANGE_MOVE_V1,
    CHANGE_PUNCH,
    CHANGE_WORDS,    /* `value` adds entries to the segment's generation */
    CHANGE_WRITE,    /* `value` lists extents, whose new blocks lie just before this record */
    CHANGE_MOVE,     /* a write of what the file already holds; times stay */
    CHANGE_SNAPSHOT, /* `size` is 1 if a backup made it */
    CHANGE_DROP_SNAPSHOT,
};

/* Each kind uses some of these; the table in change.c says which. */
struct change {
    enum change_kind kind;
    uint64_t ino;
    struct file_time time;
    uint64_t parent, new_parent;
    struct bytes name, new_name;
    uint32_t mode, uid, gid;
    struct file_time atime, mtime;
    uint64_t offset, size;
    struct bytes value;
    bool lists_descriptions; /* in place of whole extent records, as format 1 does */
};

/* Where a change's record starts, and how to find the other segments that it names. */
struct change_place {
    struct segment *segment;
    size_t offset;
    struct segment_finder others;
};

void change_put(const struct change *change, struct buffer *out);
/* Reads the rest of the cursor. The change points into its bytes. */
int change_parse(struct cursor *cursor, struct change *change);

/* Steps through the extents of a write or a move. */
struct change_extents {
    struct cursor cursor; /* has failed if the list makes no sense */
    bool lists_descriptions;
    uint64_t plain_end; /* of the last one */
};

struct change_extents change_extents_of(const struct change *change);
bool change_extents_next(struct change_extents *list, struct extent_record *record);

/* 0 if the change can be applied, or the error that its system call gives. */
int change_check(const struct tree *tree, const struct change *change);
/* Applies a checked change, other than CHANGE_WORDS. After -ENOMEM it may be half done. */
int change_apply(struct tree *tree, const struct change *change, struct change_place place);

#endif
