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
    [CHANGE_PUNCH] = INO | TIME | OFFSET | SIZE,
    [CHANGE_WORDS] = VALUE,
    [CHANGE_WRITE] = INO | TIME | VALUE,
    [CHANGE_MOVE] = INO | VALUE,
    [CHANGE_SNAPSHOT] = TIME | NAME | SIZE,
    [CHANGE_DROP_SNAPSHOT] = NAME,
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
    bool is_v1 = kind == CHANGE_WRITE_V1 || kind == CHANGE_MOVE_V1;
    if (is_v1)
        kind = kind == CHANGE_WRITE_V1 ? CHANGE_WRITE : CHANGE_MOVE;
    if (kind >= sizeof fields_of / sizeof *fields_of || !fields_of[kind])
        return -EDAMAGED;
    *change = (struct change){.kind = (enum change_kind)kind, .lists_descriptions = is_v1};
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

struct change_extents change_extents_of(const struct change *change)
{
    return (struct change_extents){cursor_over(change->value), change->lists_descriptions, 0};
}

bool change_extents_next(struct change_extents *list, struct extent_record *record)
{
    if (!list->cursor.left)
        return false;
    if (list->lists_descriptions)
        extent_record_parse_description(&list->cursor, list->plain_end, record);
    else
        extent_record_parse(&list->cursor, list->plain_end, record);
    list->plain_end = extent_record_end(record);
    return !list->cursor.failed;
}
