/* Streams over a file descriptor, and over a file of an unmounted store. */
#ifndef TOOLS_CLIENT_FILE_STREAM_H
#define TOOLS_CLIENT_FILE_STREAM_H

#include "fs/search/text/stream.h"
#include "fs/store/store.h"

#include <sys/stat.h>

/* Takes the descriptor over, even on failure. A regular file is read from its start, unless it is
 * `shared` with other processes. Fails with -EOUTPUT if it is `output`, which may be NULL. */
int file_stream_open(int file, bool shared, const struct stat *output, struct byte_stream **stream);
int stored_stream_open(struct store *store, const struct stat *status, struct byte_stream **stream);

/* Copies the rest of a file into a nameless one in TMPDIR. Returns that, or a negative errno. */
int file_spool(int file);

#endif
