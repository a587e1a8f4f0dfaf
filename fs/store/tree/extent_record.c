#include "fs/store/tree/extent_record.h"

#include "fs/store/store.h"

/* What follows a description, in this order. */
enum {
    HAS_HASH = 1,
    IS_SLICE = 2,
    LIES_ELSEWHERE = 4,
    REPEATS = 8,
    IS_CUT_AT_LINES = 16, /* has no field */
    ALL_PARTS = 31
};

struct extent_record extent_record_of(const struct extent *extent)
{
    const struct stored_block *block = extent->block;
    return (struct extent_record){
        .plain_offset = extent->plain_offset,
        .plain_size = block->text.plain_size,
        .stored_size = block->text.stored_size,
        .spelled_size = block->spelled_size,
        .hash = block->hash,
        .flags = block->text.flags,
        .front = extent->skip,
        .back = block->text.plain_size - extent->skip - extent->size,
        .is_cut_at_lines = extent->is_cut_at_lines,
        .segment = extent_segment(extent)->number,
        .stored_offset = block->text.stored_offset,
    };
}

void extent_record_put_description(const struct extent_record *record, uint64_t plain_end,
                                   struct buffer *out)
{
    buffer_put_varint(out, record->plain_offset - plain_end);
    buffer_put_u8(out, record->flags);
    buffer_put_varint(out, record->plain_size);
    buffer_put_varint(out, record->stored_size);
    buffer_put_varint(out, record->spelled_size);
}

void extent_record_parse_description(struct cursor *cursor, uint64_t plain_end,
                                     struct extent_record *record)
{
    *record = (struct extent_record){0};
    record->plain_offset = plain_end + cursor_bounded(cursor, STORE_FILE_SIZE_MAX);
    record->flags = cursor_u8(cursor);
    record->plain_size = (uint32_t)cursor_bounded(cursor, BLOCK_PLAIN_MAX);
    record->stored_size = (uint32_t)cursor_bounded(cursor, RECORD_BODY_MAX);
    record->spelled_size = (uint32_t)cursor_bounded(cursor, record->stored_size);
    if (!record->plain_size || !record->stored_size || record->plain_offset >= STORE_FILE_SIZE_MAX)
        cursor_fail(cursor);
}

void extent_record_put(const struct extent_record *record, uint64_t plain_end, struct buffer *out)
{
    unsigned parts = (record->hash ? HAS_HASH : 0) | (record->front | record->back ? IS_SLICE : 0) |
                     (record->segment ? LIES_ELSEWHERE : 0) | (record->repeats ? REPEATS : 0) |
                     (record->is_cut_at_lines ? IS_CUT_AT_LINES : 0);
    extent_record_put_description(record, plain_end, out);
    buffer_put_u8(out, (uint8_t)parts);
    if (parts & HAS_HASH)
        buffer_put_u32(out, record->hash);
    if (parts & IS_SLICE) {
        buffer_put_varint(out, record->front);
        buffer_put_varint(out, record->back);
    }
    if (parts & LIES_ELSEWHERE) {
        buffer_put_varint(out, record->segment);
        buffer_put_varint(out, record->stored_offset);
    }
    if (parts & REPEATS)
        buffer_put_varint(out, record->repeats);
}

void extent_record_parse(struct cursor *cursor, uint64_t plain_end, struct extent_record *record)
{
    extent_record_parse_description(cursor, plain_end, record);
    uint8_t parts = cursor_u8(cursor);
    if (parts & HAS_HASH)
        record->hash = cursor_u32(cursor);
    if (parts & IS_SLICE) {
        record->front = (uint32_t)cursor_bounded(cursor, record->plain_size - 1);
        record->back = (uint32_t)cursor_bounded(cursor, record->plain_size - 1 - record->front);
    }
    record->is_cut_at_lines = parts & IS_CUT_AT_LINES;
    if (parts & LIES_ELSEWHERE) {
        record->segment = cursor_varint(cursor);
        record->stored_offset = (uint32_t)cursor_bounded(cursor, SEGMENT_LENGTH_MAX);
    }
    if (parts & REPEATS)
        record->repeats = cursor_bounded(cursor, record->plain_offset);
    if (parts > ALL_PARTS || (record->segment && record->repeats) ||
        extent_record_is_new(record) != !(parts & (LIES_ELSEWHERE | REPEATS)))
        cursor_fail(cursor);
}

static bool follows_small_extent(const struct extents *extents, uint64_t plain_offset)
{
    const struct extent *last = extents->count ? extents_at(extents, extents->count - 1) : NULL;
    return last && extent_end(last) == plain_offset && last->size < SMALL_BLOCK;
}

static int find_block(const struct extent_record *record, struct segment *segment,
                      const struct block_table *table, struct stored_block **block)
{
    if (!segment || ((record->flags & TEXT_BLOCK_DENSE) && !segment->generation))
        return -EDAMAGED;
    struct stored_block like = {
        .text = {.segment = &segment->text,
                 .stored_offset = record->stored_offset,
                 .stored_size = record->stored_size,
                 .plain_size = record->plain_size,
                 .flags = record->flags},
        .hash = record->hash,
        .spelled_size = record->spelled_size & RECORD_BODY_MAX,
    };
    *block = table ? block_table_find(table, &like) : NULL;
    if (*block)
        return 0;
    *block = segment_add_block(segment);
    if (!*block)
        return -ENOMEM;
    memcpy(*block, &like, sizeof like);
    return 0;
}

static int find_repeated(const struct extent_record *record, const struct extents *extents,
                         struct stored_block **block)
{
    size_t index = extents_find(extents, record->plain_offset - record->repeats);
    *block = index < extents->count ? extents_at(extents, index)->block : NULL;
    return *block && (*block)->text.plain_size == record->plain_size ? 0 : -EDAMAGED;
}

int extent_record_place(const struct extent_record *record, struct segment *segment,
                        struct block_table *table, bool may_be_loose, struct extents *extents)
{
    struct extent extent = {.plain_offset = record->plain_offset,
                            .size = record->plain_size - record->front - record->back,
                            .skip = (uint16_t)record->front,
                            .is_cut_at_lines = record->is_cut_at_lines};
    int result = record->repeats ? find_repeated(record, extents, &extent.block)
                                 : find_block(record, segment, table, &extent.block);
    if (result)
        return result;
    if (!extent.block->covered)
        extent.block->is_loose = may_be_loose && record->plain_size < SMALL_BLOCK &&
                                 follows_small_extent(extents, extent.plain_offset);
    result = extents_put(extents, extent);
    return !result && table && block_table_add(table, extent.block) < 0 ? -ENOMEM : result;
}
