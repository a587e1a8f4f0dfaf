#include "tests/support/edits.h"

#include "codec/cursor.h"

static void replace(struct buffer *buffer, size_t at, size_t removed, struct bytes added)
{
    if (removed > buffer->size - at)
        removed = buffer->size - at;
    if (!buffer_reserve(buffer, added.size + 1))
        return;
    memmove(buffer->data + at + added.size, buffer->data + at + removed,
            buffer->size - at - removed);
    if (added.size)
        memcpy(buffer->data + at, added.data, added.size);
    buffer->size += added.size - removed;
}

void edits_apply(struct bytes input, struct buffer *buffers, size_t count)
{
    for (struct cursor cursor = cursor_over(input); cursor.left;) {
        struct buffer *buffer = &buffers[cursor_u8(&cursor) % count];
        size_t at = cursor_varint(&cursor) % (buffer->size + 1);
        uint8_t how = cursor_u8(&cursor);
        size_t size = 1U + how % 8U;
        if (how < 224)
            replace(buffer, at, how < 192 ? size : 0, cursor_bytes(&cursor, size));
        else
            replace(buffer, at, how < 255 ? size : SIZE_MAX, (struct bytes){0});
    }
}
