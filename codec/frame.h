/* Checks stored bytes before they are given to zstd. */
#ifndef CODEC_FRAME_H
#define CODEC_FRAME_H

#include "codec/cursor.h"

#include <zstd.h>

/* Whether the bytes are exactly one frame of today's format. zstd would also take several, and
 * those of its old versions, with code that is less well tried. */
static inline bool frame_is_single(struct bytes frame)
{
    struct cursor cursor = cursor_over(frame);
    return cursor_u32(&cursor) == ZSTD_MAGICNUMBER &&
           ZSTD_findFrameCompressedSize(frame.data, frame.size) == frame.size;
}

#endif
