/* The identity file: which store a directory holds. */
#ifndef FS_STORE_DISK_FOLDER_IDENTITY_H
#define FS_STORE_DISK_FOLDER_IDENTITY_H

#include "fs/store/disk/folder_listing.h"

/* Takes `folder->id` from the listing, or says why this is no store. */
int folder_identify(struct folder *folder, const struct folder_listing *listing,
                    struct error *error);

#endif
