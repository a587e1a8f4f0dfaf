/* The bytes of a change. */
#include "fs/store/tree/change.h"

#include "fs/os/clock.h"

/* In the order in which they are stored. */
enum field {
    INO = 1 << 0,
    TIME = 1 << 1,
    PARENT = 1 << 2,
    NAME = 1 << 3,
    DESTINATION = 1 << 4, /* new_parent, new_name */
    OWNER = 1 << 5,       /* mode, uid, gid */
    TIMES = 1 << 6,       /* atime, mtime */
    OFFSET = 1 << 7,
    SIZE = 1 << 8,
    VALUE = 1 << 9, /* the rest of the record */
};

static const unsigned fields_of[] = {
    [CHANGE_MAKE] = INO | TIME | PARENT | NAME | OWNER | SIZE | VALUE,
    [CHANGE_LINK] = INO | TIME | PARENT | NAME,
    [CHANGE_UNLINK] = TIME | PARENT | NAME,
    [CHANGE_RENAME] = TIME | PARENT | NAME | DESTINATION,
    [CHANGE_EXCHANGE] = TIME | PARENT | NAME | DESTINATION,
    [CHANGE_STATUS] = INO | TIME | OWNER | TIMES | SIZE,
    [CHANGE_SET_XATTR] = INO | TIME | NAME | VALUE,
    [CHANGE_REMOVE_XATTR] = INO | TIME | NAME,
    [CHANGE_WRITE] = INO | TIME | VALUE,
    [CHANGE_MOVE] = INO | VALUE,
    [CHANGE_PUNCH] = INO | TIME | OFFSET | SIZE,
    [CHANGE_WORDS] = VALUE,
};

static void put_time(struct buffer *out, struct file_time time)
{
    buffer_put_signed(out, time.seconds);
    buffer_put_u32(out, time.nanoseconds);
}

static struct file_time parse_time(struct cursor *cursor)
{
    struct file_time time = {.seconds = cursor_signed(cursor)};
    uint32_t nanoseconds = cursor_u32(cursor);
    if (nanoseconds < NANOSECONDS)
        time.nanoseconds = nanoseconds;
    else
        cursor_fail(cursor);
    return time;
}

void change_put(const struct change *change, struct buffer *out)
{
    unsigned fields = fields_of[change->kind];
    buffer_put_u8(out, (uint8_t)change->kind);
    if (fields & INO)
        buffer_put_varint(out, change->ino);
    if (fields & TIME)
        put_time(out, change->time);
    if (fields & PARENT)
        buffer_put_varint(out, change->parent);
    if (fields & NAME)
        buffer_put_sized(out, change->name);
    if (fields & DESTINATION) {
        buffer_put_varint(out, change->new_parent);
        buffer_put_sized(out, change->new_name);
    }
    if (fields & OWNER) {
        buffer_put_varint(out, change->mode);
        buffer_put_varint(out, change->uid);
        buffer_put_varint(out, change->gid);
    }
    if (fields & TIMES) {
        put_time(out, change->atime);
        put_time(out, change->mtime);
    }
    if (fields & OFFSET)
        buffer_put_varint(out, change->offset);
    if (fields & SIZE)
        buffer_put_varint(out, change->size);
    if (fields & VALUE)
        buffer_put(out, change->value.data, change->value.size);
}

int change_parse(struct cursor *cursor, struct change *change)
{
    uint8_t kind = cursor_u8(cursor);
    if (kind < CHANGE_MAKE || kind > CHANGE_WORDS)
        return -EDAMAGED;
    *change = (struct change){.kind = (enum change_kind)kind};
    unsigned fields = fields_of[kind];
    if (fields & INO)
        change->ino = cursor_varint(cursor);
    if (fields & TIME)
        change->time = parse_time(cursor);
    if (fields & PARENT)
        change->parent = cursor_varint(cursor);
    if (fields & NAME)
        change->name = cursor_sized(cursor);
    if (fields & DESTINATION) {
        change->new_parent = cursor_varint(cursor);
        change->new_name = cursor_sized(cursor);
    }
    if (fields & OWNER) {
        change->mode = cursor_varint32(cursor);
        change->uid = cursor_varint32(cursor);
        change->gid = cursor_varint32(cursor);
    }
    if (fields & TIMES) {
        change->atime = parse_time(cursor);
        change->mtime = parse_time(cursor);
    }
    if (fields & OFFSET)
        change->offset = cursor_varint(cursor);
    if (fields & SIZE)
        change->size = cursor_varint(cursor);
    if (fields & VALUE)
        change->value = cursor_bytes(cursor, cursor->left);
    return cursor_done(cursor) ? 0 : -EDAMAGED;
}

void change_put_block(const struct change_block *block, uint64_t *plain_end, struct buffer *out)
{
    buffer_put_varint(out, block->plain_offset - *plain_end);
    buffer_put_u8(out, block->flags);
    buffer_put_varint(out, block->plain_size);
    buffer_put_varint(out, block->stored_size);
    buffer_put_varint(out, block->spelled_size);
    *plain_end = block->plain_offset + block->plain_size;
}

void change_parse_block(struct cursor *cursor, uint64_t *plain_end, struct change_block *block)
{
    block->plain_offset = *plain_end + cursor_bounded(cursor, STORE_FILE_SIZE_MAX);
    block->flags = cursor_u8(cursor);
    block->plain_size = (uint32_t)cursor_bounded(cursor, BLOCK_PLAIN_MAX);
    block->stored_size = (uint32_t)cursor_bounded(cursor, RECORD_BODY_MAX);
    block->spelled_size = (uint32_t)cursor_bounded(cursor, block->stored_size);
    *plain_end = block->plain_offset + block->plain_size;
    if (!block->plain_size || !block->stored_size || block->plain_offset >= STORE_FILE_SIZE_MAX)
        cursor_fail(cursor);
}

int change_place_block(const struct change_block *block, struct segment *segment,
                       uint32_t stored_offset, struct extent *extent)
{
    if ((block->flags & TEXT_BLOCK_DENSE) && !segment->generation)
        return -EDAMAGED;
    struct stored_block *stored = segment_add_block(segment);
    if (!stored)
        return -ENOMEM;
    stored->text.stored_offset = stored_offset;
    stored->text.stored_size = block->stored_size;
    stored->text.plain_size = block->plain_size;
    stored->text.flags = block->flags;
    stored->spelled_size = block->spelled_size;
    *extent = (struct extent){block->plain_offset, stored, 0, block->plain_size};
    return 0;
}
