/* A stretch of a file that is stored in one block. */
#ifndef FS_STORE_TREE_EXTENT_H
#define FS_STORE_TREE_EXTENT_H

#include "codec/search/traits.h"
#include "fs/store/disk/segment.h"

enum {
    SMALL_BLOCK = BLOCK_PLAIN_MAX / 8, /* blocks below this size are worth joining */
    EXTENT_LOG_COST = 56, /* about what the log takes for an extent's change and frames */
};

/* Bytes [skip, skip + size) of a block. */
struct extent {
    uint64_t plain_offset;
    struct stored_block *block;
    uint32_t size;
    uint16_t skip;
    bool is_cut_at_lines; /* as in struct text_piece */
};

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

/* Whether other extents use its block too. */
static inline bool extent_has_company(const struct extent *extent)
{
    return extent->block->covered != extent->size;
}

/* Its share of its block's stored size. */
uint64_t extent_stored_bytes(const struct extent *extent);
/* The part of an extent that lies in [from, to), which it overlaps. */
struct extent extent_clip(struct extent extent, uint64_t from, uint64_t to);
/* Verifies the block and decodes the extent's bytes. The caller keeps the segment alive. */
int extent_read(const struct extent *extent, struct block_coder *coder, uint8_t *out);

/* Adds it to the live counts of its segment, or takes it out of them. */
void extent_account(const struct extent *extent, bool is_added);

#endif
