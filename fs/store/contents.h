/* The bytes of regular files.
 *
 * A write is held in memory, where reads and searches see it. A flush encodes it and appends it to
 * the log, where it survives the process. An fsync makes it survive the machine.
 */
#ifndef FS_STORE_CONTENTS_H
#define FS_STORE_CONTENTS_H

#include "codec/buffer.h"
#include "fs/store/store.h"

enum {
    STORE_WRITE_MAX = 256 << 20
};

/* `*got` is below `size` only at the end of the file. -EDAMAGED if any of the range is. */
int store_read(struct store *store, uint64_t ino, uint64_t offset, size_t size, uint8_t *out,
               size_t *got);

/* One reader's pass through a file of a store that follows a writer. Reads that each start where
 * the last ended see one version of the file, up to and including the read that finds its end. Any
 * other read starts a new pass. Calls for one pass must not overlap. */
struct read_pass;

/* As store_read. `*pass` starts as NULL. */
int store_read_in_pass(struct store *store, uint64_t ino, struct read_pass **pass, uint64_t offset,
                       size_t size, uint8_t *out, size_t *got);
/* Accepts NULL. */
void read_pass_end(struct read_pass *pass);

/* Takes all of `data`, at most STORE_WRITE_MAX bytes, or none of it. */
int store_write(struct store *store, uint64_t ino, uint64_t offset, struct bytes data);
/* After a failure the data stays in memory, and a later flush tries again. */
int store_flush(struct store *store, uint64_t ino);
/* Works on any inode: it also makes every change of names so far durable. */
int store_fsync(struct store *store, uint64_t ino);

struct file_range {
    uint64_t ino, offset, size;
};

/* As copy_file_range(2): the two files then share the blocks, which are not read, and holes stay
 * holes. Ranges of one file must not overlap. A failure is reported only if nothing was copied. */
int store_copy(struct store *store, struct file_range from, uint64_t to, uint64_t to_offset,
               uint64_t *copied);

/* Makes a range a hole, keeping the file's size. */
int store_punch(struct store *store, uint64_t ino, uint64_t offset, uint64_t size);
/* As lseek with SEEK_DATA or SEEK_HOLE, in a file that ends at `end` at the latest. */
int store_seek(struct store *store, uint64_t ino, uint64_t offset, uint64_t end, int whence,
               uint64_t *found);

#endif
