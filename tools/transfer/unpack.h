/* Copies a store's tree into a directory.
 *
 * Nothing outside that directory is written, whatever either of them holds. Every call names one
 * checked name in a directory that is already open, and none follows a symbolic link. A file that
 * was there before is never opened, since it may have other names elsewhere: it is left alone, or
 * replaced by a rename.
 */
#ifndef TOOLS_TRANSFER_UNPACK_H
#define TOOLS_TRANSFER_UNPACK_H

#include "tools/transfer/wanted.h"

#include <sys/stat.h>

struct unpack_job {
    struct store *store;
    struct stat store_status; /* of its directory, which is never entered */
    const struct wanted *wanted;
    const char *path; /* of the destination */
    bool overwrite;
};

/* Names every failure on standard error, carries on, and returns the exit status. */
int unpack_tree(const struct unpack_job *job);

#endif
