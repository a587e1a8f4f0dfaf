/* A file's map from plain offsets to stored blocks.
 *
 * Extents are sorted and do not overlap; what they leave out is a hole. Overwriting part of a
 * block leaves slices of it, so a small write costs only its own size. Every change here also
 * keeps the live counts of the segments.
 */
#ifndef FS_STORE_TREE_EXTENTS_H
#define FS_STORE_TREE_EXTENTS_H

#include "fs/store/tree/extent.h"

/* Most files have one extent, which needs no array. */
struct extents {
    uint32_t count;
    uint32_t capacity; /* 0: no array */
    union {
        struct extent lone;
        struct {
            struct extent *array;
            uint64_t stored_bytes;
        };
    };
};

static inline const struct extent *extents_at(const struct extents *extents, size_t index)
{
    return extents->capacity ? &extents->array[index] : &extents->lone;
}

uint64_t extents_stored_bytes(const struct extents *extents);
/* The index of the first extent that ends after `plain_offset`, or the count. */
size_t extents_find(const struct extents *extents, uint64_t plain_offset);
/* Both fail only with -ENOMEM, and then change nothing. */
int extents_put(struct extents *extents, struct extent extent);
int extents_punch(struct extents *extents, uint64_t from, uint64_t to);
void extents_clear(struct extents *extents);

#endif
