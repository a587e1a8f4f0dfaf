/* What a store's directory holds at one moment, judged by names alone. */
#ifndef FS_STORE_DISK_FOLDER_LISTING_H
#define FS_STORE_DISK_FOLDER_LISTING_H

#include "fs/store/disk/folder.h"

#include <time.h>

struct folder_listing {
    struct folder_entry *entries; /* by number, then kind */
    size_t count, capacity;
    bool is_backup;
    struct log_point backup_end;
    size_t identities; /* how many scdcfs-ID files there are */
    struct store_id id;
    struct lease_holder *leases;
    size_t lease_count, lease_capacity;
    size_t strangers; /* names that the store does not read */
};

/* Replaces a listing, which starts zeroed. After a failure it is empty. */
int folder_list(const struct folder *folder, struct folder_listing *listing);
void folder_listing_free(struct folder_listing *listing);
/* Whether it has this numbered file. */
bool folder_listing_has(const struct folder_listing *listing, enum file_kind kind, uint64_t number);
/* Whether it has any file of this number, even a temporary one. */
bool folder_listing_has_number(const struct folder_listing *listing, uint64_t number);
/* The highest number of that kind, or 0. */
uint64_t folder_listing_newest(const struct folder_listing *listing, enum file_kind kind);
/* True if there is nothing of a store, nor of anything else. Leases do not count. */
bool folder_listing_is_empty(const struct folder_listing *listing);

/* When the directory last changed. Start it zeroed. */
struct folder_stamp {
    struct timespec time;
};

/* False if no name has changed since the last call with this stamp, which makes a new listing
 * needless. Only a local filesystem is believed on that. */
bool folder_may_have_changed(const struct folder *folder, struct folder_stamp *stamp);

#endif
