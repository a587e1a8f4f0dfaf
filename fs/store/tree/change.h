/* One atomic step of the filesystem, as the log holds it.
 *
 * A running store and a replay go through the same change_check and change_apply, so they cannot
 * come to different states, and a stored change gets no more trust than a caller's.
 */
#ifndef FS_STORE_TREE_CHANGE_H
#define FS_STORE_TREE_CHANGE_H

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
    CHANGE_WRITE, /* `value` lists the blocks just before this record */
    CHANGE_MOVE,  /* a write of what the file already holds; times stay */
    CHANGE_PUNCH,
    CHANGE_WORDS, /* `value` adds entries to the segment's generation */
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
};

/* One item in the `value` of a write or a move. */
struct change_block {
    uint64_t plain_offset;
    uint32_t plain_size, stored_size, spelled_size;
    uint8_t flags;
};

/* Where a change's record starts. */
struct change_place {
    struct segment *segment;
    size_t offset;
};

void change_put(const struct change *change, struct buffer *out);
/* Reads the rest of the cursor. The change points into its bytes. */
int change_parse(struct cursor *cursor, struct change *change);

/* `*plain_end` is where the block before ended, and is moved on. A block that makes no sense
 * fails the cursor. */
void change_put_block(const struct change_block *block, uint64_t *plain_end, struct buffer *out);
void change_parse_block(struct cursor *cursor, uint64_t *plain_end, struct change_block *block);
/* Describes the block to `segment`, with its bytes at `stored_offset`, as a whole extent. */
int change_place_block(const struct change_block *block, struct segment *segment,
                       uint32_t stored_offset, struct extent *extent);

/* 0 if the change can be applied, or the error that its system call gives. */
int change_check(const struct tree *tree, const struct change *change);
/* Applies a checked change, other than CHANGE_WORDS. After -ENOMEM it may be half done. */
int change_apply(struct tree *tree, const struct change *change, struct change_place place);

#endif
