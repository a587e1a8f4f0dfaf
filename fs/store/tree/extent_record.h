/* An extent and its block, as a write, a move or a checkpoint describes them. */
#ifndef FS_STORE_TREE_EXTENT_RECORD_H
#define FS_STORE_TREE_EXTENT_RECORD_H

#include "codec/cursor.h"
#include "fs/store/disk/block_table.h"
#include "fs/store/tree/extents.h"

struct extent_record {
    uint64_t plain_offset;
    uint32_t plain_size, stored_size, spelled_size, hash; /* of the whole block */
    uint8_t flags;
    uint32_t front, back; /* bytes of the block that the extent leaves out */
    bool is_cut_at_lines; /* those are whole lines */
    /* Where the block lies. If both `segment` and `repeats` are 0, it comes with the change. */
    uint64_t segment;
    uint32_t stored_offset;
    uint64_t repeats; /* it is the block of the extent that starts this many bytes earlier */
};

/* Finds a segment by its number, or returns NULL. */
struct segment_finder {
    struct segment *(*find)(void *context, uint64_t number);
    void *context;
};

static inline uint64_t extent_record_end(const struct extent_record *record)
{
    return record->plain_offset + record->plain_size - record->front - record->back;
}

static inline bool extent_record_is_new(const struct extent_record *record)
{
    return !record->segment && !record->repeats;
}

struct extent_record extent_record_of(const struct extent *extent);

/* In all four, `plain_end` is where the extent before ended, and nonsense fails the cursor. The
 * first two take only the block description: offset, flags and sizes. That is all that format 1
 * lists in a change. */
void extent_record_put_description(const struct extent_record *record, uint64_t plain_end,
                                   struct buffer *out);
void extent_record_parse_description(struct cursor *cursor, uint64_t plain_end,
                                     struct extent_record *record);
void extent_record_put(const struct extent_record *record, uint64_t plain_end, struct buffer *out);
void extent_record_parse(struct cursor *cursor, uint64_t plain_end, struct extent_record *record);

/* Puts the extent into a file, with its block at `stored_offset` in `segment`. With a table, the
 * block is looked for there, and added if it is new. `may_be_loose`: upkeep did not make it. */
int extent_record_place(const struct extent_record *record, struct segment *segment,
                        struct block_table *table, bool may_be_loose, struct extents *extents);

#endif
