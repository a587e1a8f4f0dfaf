/* The encodings that --encoding knows, and their conversion to UTF-8.
 *
 * An encoding is named by one of this module's own strings, so names compare by address. Callers
 * choose from a fixed list: the daemon does not load whichever of iconv's modules a user asks for.
 */
#ifndef FS_SEARCH_TEXT_ENCODING_H
#define FS_SEARCH_TEXT_ENCODING_H

#include "codec/buffer.h"

#include <iconv.h>

extern const char encoding_utf8[], encoding_utf16le[], encoding_utf16be[];

/* Looks a user's name up, whatever its case, hyphens and underscores. */
bool encoding_named(const char *name, const char **encoding);

static inline bool encoding_is_utf16(const char *encoding)
{
    return encoding == encoding_utf16le || encoding == encoding_utf16be;
}

/* Zeroed, it is closed. */
struct decoder {
    const char *encoding;
    iconv_t converter; /* unless the encoding is UTF-16, which must work without iconv's modules */
};

/* -EINVAL if the system lacks the encoding. */
int decoder_open(struct decoder *decoder, const char *encoding);
void decoder_close(struct decoder *decoder);
/* Appends `input` as UTF-8, with U+FFFD for what is malformed, and returns how much it took. That
 * is all, except for a character that is cut short while `last` is false. */
size_t decoder_convert(struct decoder *decoder, struct bytes input, bool last, struct buffer *out);

#endif
