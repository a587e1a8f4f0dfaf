/* A file as a reader sees it: unflushed writes over extents over holes. */
#ifndef FS_STORE_TREE_STRETCH_H
#define FS_STORE_TREE_STRETCH_H

#include "fs/store/tree/tree.h"

/* Bytes [from, to) that all come from one place. With neither `plain` nor a block, a hole. */
struct stretch {
    uint64_t from, to;
    const uint8_t *plain;
    struct extent extent;
};

struct stretches {
    const struct inode *inode;
    uint64_t at, end;
    size_t range, extent; /* the first of each that ends after `at` */
};

/* Walks [from, to) of a regular file, or as much of it as there is. The tree must hold still. */
struct stretches stretches_of(const struct inode *inode, uint64_t from, uint64_t to);
bool stretches_next(struct stretches *stretches, struct stretch *stretch);

#endif
