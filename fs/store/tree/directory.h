/* The entries of one directory, by name and in the order in which they were made. That order keeps
 * a checkpoint small.
 *
 * A uthash handle would more than double what an entry takes, and every name is in memory. NULL
 * stands for an empty directory.
 */
#ifndef FS_STORE_TREE_DIRECTORY_H
#define FS_STORE_TREE_DIRECTORY_H

#include "codec/buffer.h"

struct inode;
struct directory;

struct __attribute__((packed)) entry {
    struct inode *inode;
    uint8_t name_size;
    char name[]; /* ends with a NUL */
};

void directory_destroy(struct directory *directory);

size_t directory_count(const struct directory *directory);
const struct entry *directory_find(const struct directory *directory, struct bytes name);
/* Steps through the entries. `*position` starts at 0. NULL at the end. */
const struct entry *directory_next(const struct directory *directory, size_t *position);
/* The entries in bytewise order. The caller frees the array. */
int directory_sort(const struct directory *directory, const struct entry ***sorted, size_t *count);

/* The name is new, and has at most 255 bytes. Fails only with -ENOMEM, and then changes nothing. */
int directory_add(struct directory **directory, struct bytes name, struct inode *inode);
/* Returns the inode that had the name, or NULL if none had. */
struct inode *directory_remove(struct directory **directory, struct bytes name);

#endif
