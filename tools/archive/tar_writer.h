/* Writes a store's files to standard output as a tar archive, in the pax format.
 *
 * After a failure the archive gets no end marker, so that it cannot pass for a whole one.
 */
#ifndef TOOLS_ARCHIVE_TAR_WRITER_H
#define TOOLS_ARCHIVE_TAR_WRITER_H

#include "tools/transfer/wanted.h"

/* The `unpack` of archives.h. */
int tar_write(const struct wanted *wanted);

#endif
