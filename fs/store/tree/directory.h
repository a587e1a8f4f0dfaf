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
    union {
        struct inode *inode;
        uint64_t ino; /* in an old version; see history.h */
    };
    uint8_t name_size;
    char name[]; /* ends with a NUL */
};

static inline struct bytes entry_name(const struct entry *entry)
{
    return (struct bytes){(const uint8_t *)entry->name, entry->name_size};
}

void directory_destroy(struct directory *directory);

size_t directory_count(const struct directory *directory);
const struct entry *directory_find(const struct directory *directory, struct bytes name);
/* Steps through the entries. `*position` starts at 0. NULL at the end. */
const struct entry *directory_next(const struct directory *directory, size_t *position);

/* The name is new, and has at most 255 bytes. The caller fills in the entry. NULL if memory runs
 * out; nothing has then changed. */
struct entry *directory_add(struct directory **directory, struct bytes name);
/* Returns the inode that had the name, or NULL if none had. */
struct inode *directory_remove(struct directory **directory, struct bytes name);

#endif
