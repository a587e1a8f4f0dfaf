/* A hash table of stored blocks, to find one again: by the hash of its text, or by its place.
 *
 * It does not own the blocks, so it must be cleared before a segment is freed. A block that no
 * extent uses may be dropped from it at any time. Start it zeroed.
 */
#ifndef FS_STORE_DISK_BLOCK_TABLE_H
#define FS_STORE_DISK_BLOCK_TABLE_H

#include "fs/store/disk/segment.h"

struct block_table {
    struct stored_block **slots; /* probed in order */
    size_t count, capacity;
};

void block_table_clear(struct block_table *table);
/* Adds a block that is in use, unless it is there. Returns 1 if it was not, or -ENOMEM. */
int block_table_add(struct block_table *table, struct stored_block *block);
/* Steps through the blocks with this hash, which is not 0, and size. `*probe` starts at 0. */
struct stored_block *block_table_next(const struct block_table *table, uint32_t hash,
                                      uint32_t plain_size, size_t *probe);
/* The block with the same place, sizes, flags and hash as `like`, or NULL. */
struct stored_block *block_table_find(const struct block_table *table,
                                      const struct stored_block *like);

#endif
