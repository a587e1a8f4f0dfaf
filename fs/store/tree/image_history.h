/* The column of a checkpoint that lists the snapshots, and which inodes are old versions. */
#ifndef FS_STORE_TREE_IMAGE_HISTORY_H
#define FS_STORE_TREE_IMAGE_HISTORY_H

#include "codec/cursor.h"
#include "fs/store/tree/tree.h"

void image_put_history(const struct history *history, struct buffer *out);
/* The tree has its inodes, and no entries yet. */
int image_restore_history(struct cursor *cursor, struct tree *tree);

#endif
