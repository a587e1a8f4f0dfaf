/* A file's writes that are not in the log yet. They lie over its extents. */
#ifndef FS_STORE_TREE_DIRTY_H
#define FS_STORE_TREE_DIRTY_H

#include "codec/buffer.h"
#include "fs/os/file_time.h"

struct dirty_range {
    uint64_t plain_offset;
    struct buffer bytes;
};

struct dirty {
    struct dirty_range *ranges; /* sorted, not empty, not overlapping; they may touch */
    size_t count, capacity;
    size_t size;           /* of all ranges */
    bool is_sequential;    /* each write began where the one before ended */
    struct file_time time; /* of the last write */
    uint64_t since_ms;     /* when the first write came, on the monotonic clock */
    uint64_t ino;
    struct dirty *prev, *next; /* in the tree's list, oldest first */
};

static inline uint64_t dirty_range_end(const struct dirty_range *range)
{
    return range->plain_offset + range->bytes.size;
}

void dirty_destroy(struct dirty *dirty);
/* The index of the first range that ends after `plain_offset`, or the count. */
size_t dirty_find(const struct dirty *dirty, uint64_t plain_offset);
/* Fails only with -ENOMEM, and then changes nothing. */
int dirty_write(struct dirty *dirty, uint64_t plain_offset, struct bytes data);
/* Joins the ranges that touch, as far as memory allows. */
void dirty_join(struct dirty *dirty);
/* Forgets all that lies before `plain_offset`. */
void dirty_drop_before(struct dirty *dirty, uint64_t plain_offset);

#endif
