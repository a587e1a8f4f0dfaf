/* What the daemon keeps for the two kinds of open file that need more than the store knows.
 *
 * A file that is open for reading and writing may be mapped. The kernel does not say when a mapped
 * page is written, only later, at writeback. But it reads the page first. So while such a file is
 * open, a hole that has been read counts as data, and sparse copies do not skip it.
 *
 * A file in a mount that follows a writer has the state of its read_pass.
 */
#ifndef FS_FUSE_OPEN_FILES_H
#define FS_FUSE_OPEN_FILES_H

#include "fs/store/contents.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/stat.h>

/* Start it zeroed, but for the lock. */
struct open_files {
    pthread_mutex_t lock;
    struct mappable_file *mappable; /* by inode */
    struct followed_file *followed; /* by handle */
    atomic_size_t mappable_count;
};

/* Bytes [from, to) of a file. */
struct byte_range {
    uint64_t from, to;
};

/* An unmount drops the releases that are still on their way. */
void open_files_clear(struct open_files *files);

int open_files_add_mappable(struct open_files *files, uint64_t ino);
/* These two return true if the file's status has changed by it. */
bool open_files_remove_mappable(struct open_files *files, uint64_t ino);
bool open_files_note_read(struct open_files *files, uint64_t ino, struct byte_range hole);
/* False unless the file may be mapped. Sets `*read` to a range that covers the holes that were
 * read. */
bool open_files_find_mappable(struct open_files *files, uint64_t ino, struct byte_range *read);
/* Counts that range in `st_blocks`. */
void open_files_add_blocks(struct open_files *files, struct stat *status);

/* The pass of a handle, which no other thread gets until it is put back. Both accept NULL. */
struct read_pass *open_files_take_pass(struct open_files *files, uint64_t handle);
void open_files_put_pass(struct open_files *files, uint64_t handle, struct read_pass *pass);

#endif
