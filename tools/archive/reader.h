/* An archive as it is read: a tar stream, compressed or not, or a zip file.
 *
 * It counts as read only if it proves whole. libarchive takes a tar stream that stops between two
 * members for a complete one, and checks no gzip checksum, so both are seen to here. A zip file has
 * its modes and links in a directory at its end, so one that comes through a pipe is first saved.
 *
 * A function that fails with -EBADMSG has said why, and where in the archive.
 */
#ifndef TOOLS_ARCHIVE_READER_H
#define TOOLS_ARCHIVE_READER_H

#include "tools/transfer/source.h"

#include <archive_entry.h>

struct archive_reader;

/* `spool` is a directory for a temporary file. Close the reader even after a failure. */
int reader_open(const struct source *source, const char *spool, struct archive_reader **opened);
/* Accepts NULL. */
void reader_close(struct archive_reader *reader);
bool reader_is_zip(const struct archive_reader *reader);

/* `*member` is NULL at the end. `*flaw` is NULL, or says what in its header could not be read. Both
 * last until the next call. */
int reader_next(struct archive_reader *reader, struct archive_entry **member, const char **flaw);
/* The next piece of the member, whose holes are left out; empty at its end. If this member alone
 * is unreadable, the piece is empty and `*flaw` says why. */
int reader_read(struct archive_reader *reader, uint64_t *offset, struct bytes *data,
                const char **flaw);

#endif
