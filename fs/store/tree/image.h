/* The whole tree as bytes, for a checkpoint. Orphans and unflushed writes are left out.
 *
 * Like fields go together in columns, most as differences from the inode before, which zstd then
 * takes to about twenty bytes a file.
 */
#ifndef FS_STORE_TREE_IMAGE_H
#define FS_STORE_TREE_IMAGE_H

#include "fs/store/tree/extent_record.h"
#include "fs/store/tree/tree.h"

enum image_column {
    IMAGE_INODES,
    IMAGE_TIMES,
    IMAGE_SIZES,
    IMAGE_PLACES,
    IMAGE_LINKS,
    IMAGE_NAMES,
    IMAGE_MARKS, /* format 1 ends before this one */
    IMAGE_HASHES,
    IMAGE_HISTORY,
    IMAGE_COLUMNS,
};

struct image {
    struct buffer columns[IMAGE_COLUMNS];
};

void image_free(struct image *image);
/* The only step that needs the tree to hold still. */
int image_capture(const struct tree *tree, struct image *image);
/* Fills an empty tree. -EDAMAGED unless the result is one whole tree; clear it after a failure. */
int image_restore(const struct image *image, struct segment_finder segments, struct tree *tree);

int image_compress(const struct image *image, struct buffer *out);
int image_expand(struct cursor *cursor, struct image *image);

#endif
