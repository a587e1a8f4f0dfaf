/* The encodings that --encoding knows, and their conversion to UTF-8.
 *
 * An encoding is named by one of this module's own strings, so names compare by address.
 */
#ifndef FS_SEARCH_TEXT_ENCODING_H
#define FS_SEARCH_TEXT_ENCODING_H

#include "codec/buffer.h"

extern const char encoding_utf8[], encoding_utf16le[], encoding_utf16be[];

/* Looks a user's name up, whatever its case, hyphens and underscores. */
bool encoding_named(const char *name, const char **encoding);

static inline bool encoding_is_utf16(const char *encoding)
{
    return encoding == encoding_utf16le || encoding == encoding_utf16be;
}

struct decoder {
    const char *encoding;
    uint32_t first_state; /* in encoding_tables.h, unless the encoding is UTF-16 */
};

/* -EINVAL for UTF-8, and for an encoding that this build lacks. A decoder holds no resources. */
int decoder_open(struct decoder *decoder, const char *encoding);
/* Appends `input` as UTF-8, with U+FFFD for what is malformed, and returns how much it took. That
 * is all, except for a character that is cut short while `last` is false. */
size_t decoder_convert(struct decoder *decoder, struct bytes input, bool last, struct buffer *out);

#endif
