/* The encodings that --encoding knows, and their conversion to UTF-8.
 *
 * An encoding is named by one of this module's own strings, so names compare by address.
 */
#ifndef FS_SEARCH_TEXT_ENCODING_H
#define FS_SEARCH_TEXT_ENCODING_H

#include "codec/buffer.h"

extern const char encoding_utf8[], encoding_utf16le[], encoding_utf16be[], encoding_utf32le[],
    encoding_utf32be[];

/* Looks a user's name up, whatever its case, hyphens and underscores. */
bool encoding_named(const char *name, const char **encoding);

/* The bytes in a code unit: 2 for UTF-16, 4 for UTF-32, and 1 for all others and for NULL. */
static inline size_t encoding_unit_size(const char *encoding)
{
    if (encoding == encoding_utf32le || encoding == encoding_utf32be)
        return 4;
    return encoding == encoding_utf16le || encoding == encoding_utf16be ? 2 : 1;
}

uint32_t encoding_unit_at(const char *encoding, const uint8_t *at);

struct decoder {
    const char *encoding;
    uint32_t first_state; /* in encoding_tables.h, for a legacy encoding */
};

/* -EINVAL for UTF-8, and for an encoding that this build lacks. A decoder holds no resources. */
int decoder_open(struct decoder *decoder, const char *encoding);
/* Appends `input` as UTF-8, with U+FFFD for what is malformed, and returns how much it took. That
 * is all, except for a character that is cut short while `last` is false. */
size_t decoder_convert(struct decoder *decoder, struct bytes input, bool last, struct buffer *out);

#endif
