/* The one reader of untrusted bytes; the mirror of the buffer_put functions.
 *
 * Reading past the end, or a malformed number, sets `failed` and yields zeros from then on. A
 * parser checks once, before it acts on what it read.
 */
#ifndef CODEC_CURSOR_H
#define CODEC_CURSOR_H

#include "codec/buffer.h"

#include <endian.h>
#include <string.h>

struct cursor {
    const uint8_t *at;
    size_t left;
    bool failed;
};

static inline struct cursor cursor_over(struct bytes bytes)
{
    return (struct cursor){bytes.data, bytes.size, false};
}

static inline void cursor_fail(struct cursor *cursor)
{
    cursor->left = 0;
    cursor->failed = true;
}

/* True if everything was read, and read well. */
static inline bool cursor_done(const struct cursor *cursor)
{
    return !cursor->failed && cursor->left == 0;
}

static inline struct bytes cursor_bytes(struct cursor *cursor, uint64_t size)
{
    if (size > cursor->left) {
        cursor_fail(cursor);
        size = 0;
    }
    struct bytes bytes = {cursor->at, (size_t)size};
    if (size) {
        cursor->at += size;
        cursor->left -= (size_t)size;
    }
    return bytes;
}

static inline void cursor_copy(struct cursor *cursor, void *out, size_t size)
{
    struct bytes bytes = cursor_bytes(cursor, size);
    if (bytes.size)
        memcpy(out, bytes.data, size);
    else
        memset(out, 0, size);
}

static inline uint8_t cursor_u8(struct cursor *cursor)
{
    uint8_t value;
    cursor_copy(cursor, &value, sizeof value);
    return value;
}

static inline uint32_t cursor_u32(struct cursor *cursor)
{
    uint32_t value;
    cursor_copy(cursor, &value, sizeof value);
    return le32toh(value);
}

static inline uint64_t cursor_u64(struct cursor *cursor)
{
    uint64_t value;
    cursor_copy(cursor, &value, sizeof value);
    return le64toh(value);
}

static inline uint64_t cursor_varint(struct cursor *cursor)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        uint8_t byte = cursor_u8(cursor);
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return cursor->failed ? 0 : value;
    }
    cursor_fail(cursor);
    return 0;
}

/* A varint that must not exceed `most`. */
static inline uint64_t cursor_bounded(struct cursor *cursor, uint64_t most)
{
    uint64_t value = cursor_varint(cursor);
    if (value <= most)
        return value;
    cursor_fail(cursor);
    return 0;
}

static inline uint32_t cursor_varint32(struct cursor *cursor)
{
    return (uint32_t)cursor_bounded(cursor, UINT32_MAX);
}

static inline int64_t cursor_signed(struct cursor *cursor)
{
    uint64_t value = cursor_varint(cursor);
    return (int64_t)(value & 1 ? ~(value >> 1) : value >> 1);
}

static inline struct bytes cursor_sized(struct cursor *cursor)
{
    return cursor_bytes(cursor, cursor_varint(cursor));
}

#endif
