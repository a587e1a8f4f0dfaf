/* What a store's directory holds at one moment, judged by names alone. */
#ifndef FS_STORE_DISK_FOLDER_LISTING_H
#define FS_STORE_DISK_FOLDER_LISTING_H

#include "fs/store/disk/folder.h"

struct folder_listing {
    struct folder_entry *entries; /* by number, then kind */
    size_t count, capacity;
    bool is_backup;
    struct log_point backup_end;
    size_t identities; /* how many scdcfs-ID files there are */
    struct store_id id;
    size_t strangers; /* names that the store does not read */
};

/* After a failure the listing is empty. */
int folder_list(const struct folder *folder, struct folder_listing *listing);
void folder_listing_free(struct folder_listing *listing);
/* True if there is nothing of a store, nor of anything else. */
bool folder_listing_is_empty(const struct folder_listing *listing);

#endif
