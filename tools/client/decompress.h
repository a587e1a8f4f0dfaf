/* Streaming decompression of gzip, zstd, xz and bzip2, for --search-zip. */
#ifndef TOOLS_CLIENT_DECOMPRESS_H
#define TOOLS_CLIENT_DECOMPRESS_H

#include "fs/search/text/stream.h"

/* Replaces `*stream` with one that gives its contents: decompressed if its first bytes show one of
 * the formats, and else as they are. Closes it on failure. */
int decompress_wrap(struct byte_stream **stream);

#endif
