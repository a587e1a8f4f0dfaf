/* A store's directory: its identity, its lock, and the names of its files.
 *
 *   scdcfs-ID           empty, so that it cannot be damaged; names the store and carries the lock
 *   NUMBER.KIND         a segment, checkpoint, vocabulary or index
 *   NUMBER.KIND.tmp     one being written
 *   NUMBER.KIND.aside   one that the store no longer reads, kept for its owner to judge
 *   NUMBER-LENGTH.upto  empty; in a backup, the point at which its log ends
 */
#ifndef FS_STORE_DISK_FOLDER_H
#define FS_STORE_DISK_FOLDER_H

#include "fs/store/disk/header.h"
#include "fs/store/io.h"
#include "fs/store/store.h"

struct folder {
    char *path;
    int dir;
    int lock; /* -1 unless this process is the writer */
    struct store_id id;
    const struct io_methods *io;
};

struct file_name {
    char text[64];
};

/* A place in the log. */
struct log_point {
    uint64_t number;
    uint64_t length;
};

struct folder_entry {
    enum file_kind kind;
    uint64_t number;
    bool temporary;
};

struct folder_listing {
    struct folder_entry *entries; /* by number, then kind */
    size_t count, capacity;
    bool is_backup;
    struct log_point backup_end;
    size_t identities; /* how many scdcfs-ID files there are */
    struct store_id id;
    size_t strangers; /* names that are not the store's */
};

/* With `create`, a missing directory is made. */
int folder_open(const char *path, bool create, const struct io_methods *io, struct folder *folder,
                struct error *error);
void folder_close(struct folder *folder);

int folder_list(const struct folder *folder, struct folder_listing *listing);
void folder_listing_free(struct folder_listing *listing);
/* True if there is nothing of a store, nor of anything else. */
bool folder_listing_is_empty(const struct folder_listing *listing);

/* Takes `folder->id` from the listing, or says why this is no store. */
int folder_identify(struct folder *folder, const struct folder_listing *listing,
                    struct error *error);
/* Becomes the one writer, making the identity file if there is none. -EBUSY after `wait_ms`. */
int folder_lock(struct folder *folder, unsigned wait_ms, struct error *error);

/* Whether another process is the writer. */
bool folder_has_writer(const struct folder *folder);

struct file_name folder_name(enum file_kind kind, uint64_t number);
struct header folder_header(const struct folder *folder, enum file_kind kind, uint64_t number);

/* Makes a whole file appear durably, or not at all. Replaces one of the same name. */
int folder_write(const struct folder *folder, enum file_kind kind, uint64_t number,
                 struct bytes contents);
/* Durably adds to a file that is `size` bytes long. */
int folder_extend(const struct folder *folder, enum file_kind kind, uint64_t number, uint64_t size,
                  struct bytes more);
int folder_remove(const struct folder *folder, struct folder_entry entry);
int folder_set_aside(const struct folder *folder, enum file_kind kind, uint64_t number);
int folder_sync(const struct folder *folder);
/* Durably moves a backup's end. A NULL `from` makes the store a backup, a NULL `to` an ordinary
 * store. */
int folder_move_backup_end(const struct folder *folder, const struct log_point *from,
                           const struct log_point *to);

/* Maps a whole file, which then outlasts its removal. An empty file gives no bytes. */
int folder_map(const struct folder *folder, enum file_kind kind, uint64_t number,
               struct bytes *mapping);
void folder_unmap(struct bytes *mapping);
/* Drops a durable file from the page cache, so that the next read comes from the disk. */
void folder_evict(const struct folder *folder, enum file_kind kind, uint64_t number, uint64_t from);
/* Makes durable a file that another process wrote. */
int folder_sync_file(const struct folder *folder, enum file_kind kind, uint64_t number);

#endif
