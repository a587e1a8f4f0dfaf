/* What makes a process the one writer of a store's directory.
 *
 * Within a host that is flock on the directory, and across hosts a lease. The identity file is
 * locked too, since earlier releases and scripts look there, and NFS shares locks only on files.
 */
#ifndef FS_STORE_DISK_WRITER_LOCK_H
#define FS_STORE_DISK_WRITER_LOCK_H

#include "fs/store/disk/lease.h"

struct writer_lock {
    struct lease lease;
    int identity; /* open and locked, or -1 */
};

#define WRITER_LOCK_NONE ((struct writer_lock){.identity = -1})

/* -EBUSY, with the holder's host and process. Release the lock even after a failure. With
 * `options->lease_ms`, or where flock fails, the folder counts as remote from then on. */
int writer_lock_take(struct writer_lock *lock, struct folder *folder,
                     const struct store_options *options, struct error *error);
/* The second step, once `folder->id` is known. Makes the identity file if there is none. */
int writer_lock_identity(struct writer_lock *lock, const struct folder *folder, unsigned wait_ms,
                         struct error *error);
/* Closing the folder does the rest. */
void writer_lock_release(struct writer_lock *lock);

/* Whether another process of this host is the writer, through this mount of the directory. */
bool writer_lock_is_held(const struct folder *folder);

#endif
