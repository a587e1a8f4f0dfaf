/* Escaping of arbitrary bytes, for JSON strings and for messages on a terminal. */
#ifndef FS_SEARCH_TEXT_ESCAPE_H
#define FS_SEARCH_TEXT_ESCAPE_H

#include "codec/buffer.h"

/* Appends `"name":"text"`. Where the bytes are not UTF-8 the text has U+FFFD, and a second member,
 * `"name_base64"`, has the exact bytes. */
void escape_json_member(struct buffer *out, const char *name, struct bytes bytes);

/* Appends the bytes with \xNN for control characters and for what is not UTF-8. */
void escape_message(struct buffer *out, struct bytes bytes);

#endif
