/* The identity file: which store a directory holds, and who may write to it. */
#ifndef FS_STORE_DISK_FOLDER_IDENTITY_H
#define FS_STORE_DISK_FOLDER_IDENTITY_H

#include "fs/store/disk/folder_listing.h"

/* Takes `folder->id` from the listing, or says why this is no store. */
int folder_identify(struct folder *folder, const struct folder_listing *listing,
                    struct error *error);
/* Becomes the one writer, making the identity file if there is none. -EBUSY after `wait_ms`. */
int folder_lock(struct folder *folder, unsigned wait_ms, struct error *error);
/* Whether another process is the writer. */
bool folder_has_writer(const struct folder *folder);

#endif
