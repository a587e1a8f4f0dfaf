/* An open store directory, and the operations on its numbered files.
 *
 * Every write passes through `io`. A function that says "durably" has synced all that it takes; the
 * other changes of names are durable after folder_sync.
 */
#ifndef FS_STORE_DISK_FOLDER_H
#define FS_STORE_DISK_FOLDER_H

#include "fs/store/disk/folder_names.h"
#include "fs/store/io.h"
#include "fs/store/store.h"

struct folder {
    char *path;
    int dir;
    bool is_remote; /* other hosts may write to it too, and flock may not keep them out */
    struct store_id id;
    const struct io_methods *io;
};

/* With `create`, a missing directory is made. A NULL `io` is the system's. */
int folder_open(const char *path, bool create, const struct io_methods *io, struct folder *folder,
                struct error *error);
void folder_close(struct folder *folder);
int folder_sync(const struct folder *folder);
/* The bytes that this process may still write there; endless if the filesystem does not say. */
uint64_t folder_free_space(const struct folder *folder);

struct header folder_header(const struct folder *folder, enum file_kind kind, uint64_t number);
/* Returns a descriptor or a negative errno. `access` is O_RDONLY or O_WRONLY. */
int folder_open_file(const struct folder *folder, enum file_kind kind, uint64_t number, int access);

/* Makes a file that must not exist yet, open for writing. It belongs to the directory's owner. */
int folder_create(const struct folder *folder, const char *name, int *file);
/* Does that last part for a file that was made in another way. */
void folder_adopt(const struct folder *folder, int file);
/* Durably makes an empty file that must not exist yet. */
int folder_create_empty(const struct folder *folder, const char *name);
/* Durably makes or replaces a file. After a failure or a crash it is whole, or as it was before. */
int folder_write(const struct folder *folder, enum file_kind kind, uint64_t number,
                 struct bytes contents);
/* Whether a file is part of another copy too, as after cp -l or cp -s. It must then not change. */
bool folder_is_linked(const struct folder *folder, const char *name);
/* Returns the size or a negative errno. */
int64_t folder_file_size(const struct folder *folder, enum file_kind kind, uint64_t number);
/* Durably adds to a file that is `size` bytes long. */
int folder_extend(const struct folder *folder, enum file_kind kind, uint64_t number, uint64_t size,
                  struct bytes more);
/* For these two, a file that is not there is no error. */
int folder_remove(const struct folder *folder, struct folder_entry entry);
int folder_set_aside(const struct folder *folder, enum file_kind kind, uint64_t number);
/* Durably moves a backup's end. A NULL `from` makes the store a backup, a NULL `to` an ordinary
 * store. */
int folder_move_backup_end(const struct folder *folder, const struct log_point *from,
                           const struct log_point *to);

/* Maps a whole file, which then outlasts its removal. An empty file gives no bytes. */
int folder_map(const struct folder *folder, enum file_kind kind, uint64_t number,
               struct bytes *mapping);
void folder_unmap(struct bytes *mapping);
/* Makes durable a file that another process wrote, and its name. */
int folder_sync_file(const struct folder *folder, enum file_kind kind, uint64_t number);
/* Drops a synced file from the page cache, at least from the offset `from` on, so that the next
 * read comes from the disk. Pages that are mapped stay. */
void folder_evict(const struct folder *folder, enum file_kind kind, uint64_t number, uint64_t from);

#endif
