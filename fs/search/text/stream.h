/* A source of bytes that is read once from start to end: a file outside a store, a pipe, or the
 * output of a decompressor. Each implementation has this as its first member. */
#ifndef FS_SEARCH_TEXT_STREAM_H
#define FS_SEARCH_TEXT_STREAM_H

#include "codec/buffer.h"

#define STREAM_SIZE_UNKNOWN UINT64_MAX

struct byte_stream {
    /* Waits for at least one byte. `*got` is 0 only at the end. */
    int (*read)(struct byte_stream *stream, uint8_t *out, size_t room, size_t *got);
    /* Whether `read` would have to wait for another process. NULL if it never does. */
    bool (*would_wait)(struct byte_stream *stream);
    /* Optional. Leaves all from `offset` on for the file's next reader. */
    void (*give_back)(struct byte_stream *stream, uint64_t offset);
    void (*close)(struct byte_stream *stream);
    uint64_t size;
    bool repeatable;   /* opening it again gives the same bytes */
    const char *fault; /* why `read` failed, if its errno does not say */
};

static inline bool stream_would_wait(struct byte_stream *stream)
{
    return stream && stream->would_wait && stream->would_wait(stream);
}

#endif
