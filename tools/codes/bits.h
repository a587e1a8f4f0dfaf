/* Streams of bits, the most significant first. A field has at most 56 bits. */
#ifndef TOOLS_CODES_BITS_H
#define TOOLS_CODES_BITS_H

#include "codec/cursor.h"

struct bit_writer {
    struct buffer *out;
    uint64_t pending;
    unsigned count;
};

struct bit_reader {
    struct cursor in;
    uint64_t pending;
    unsigned count;
};

static inline void bits_put(struct bit_writer *writer, uint64_t value, unsigned width)
{
    writer->pending = writer->pending << width | value;
    for (writer->count += width; writer->count >= 8; writer->count -= 8)
        buffer_put_u8(writer->out, (uint8_t)(writer->pending >> (writer->count - 8)));
}

/* Pads the last byte with zeros. */
static inline void bits_finish(struct bit_writer *writer)
{
    bits_put(writer, 0, (8 - writer->count) % 8);
}

static inline uint64_t bits_get(struct bit_reader *reader, unsigned width)
{
    for (; reader->count < width; reader->count += 8)
        reader->pending = reader->pending << 8 | cursor_u8(&reader->in);
    reader->count -= width;
    return reader->pending >> reader->count & (((uint64_t)1 << width) - 1);
}

#endif
