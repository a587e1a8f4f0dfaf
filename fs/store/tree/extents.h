/* A file's map from plain offsets to stored blocks.
 *
 * Extents are sorted and do not overlap; what they leave out is a hole. Overwriting part of a
 * block leaves slices of it, so a small write costs only its own size. Every change here also
 * keeps the live counts of the segments.
 */
#ifndef FS_STORE_TREE_EXTENTS_H
#define FS_STORE_TREE_EXTENTS_H

#include "codec/search/traits.h"
#include "fs/store/disk/segment.h"

/* Bytes [skip, skip + size) of a block. */
struct extent {
    uint64_t plain_offset;
    struct stored_block *block;
    uint32_t skip;
    uint32_t size;
};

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

static inline uint64_t extent_end(const struct extent *extent)
{
    return extent->plain_offset + extent->size;
}

static inline struct segment *extent_segment(const struct extent *extent)
{
    return segment_of(&extent->block->text);
}

static inline bool extent_is_dense(const struct extent *extent)
{
    return extent->block->text.flags & TEXT_BLOCK_DENSE;
}

/* Text is stored in another form where the vocabulary of the day suits it badly. */
static inline bool extent_may_be_text(const struct extent *extent)
{
    return extent_is_dense(extent) ||
           !(extent->block->text.flags & (TEXT_BLOCK_HAS_NUL | TEXT_BLOCK_NOT_UTF8));
}

static inline bool extent_is_slice(const struct extent *extent)
{
    return extent->size != extent->block->text.plain_size;
}

/* Its share of its block's stored size. */
uint64_t extent_stored_bytes(const struct extent *extent);
/* The part of an extent that lies in [from, to), which it overlaps. */
struct extent extent_clip(struct extent extent, uint64_t from, uint64_t to);
/* Verifies the block and decodes the extent's bytes. The caller keeps the segment alive. */
int extent_read(const struct extent *extent, struct block_coder *coder, uint8_t *out);

uint64_t extents_stored_bytes(const struct extents *extents);
/* The index of the first extent that ends after `plain_offset`, or the count. */
size_t extents_find(const struct extents *extents, uint64_t plain_offset);
/* Both fail only with -ENOMEM, and then change nothing. */
int extents_put(struct extents *extents, struct extent extent);
int extents_punch(struct extents *extents, uint64_t from, uint64_t to);
void extents_clear(struct extents *extents);

#endif
