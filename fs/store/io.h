/* The seam through which every write to a store passes, and where tests inject faults.
 *
 * It holds only what network filesystems offer. Each method returns 0 or a negative errno. `dir`
 * and `file` are real descriptors: reads use the system directly.
 */
#ifndef FS_STORE_IO_H
#define FS_STORE_IO_H

#include "codec/buffer.h"

struct io_methods {
    /* Creates a file that must not exist yet, open for reading and writing. */
    int (*create)(void *context, int dir, const char *name, int *file);
    /* Writes at `offset`, the file's end. After a failure any part of `data` may be there. */
    int (*append)(void *context, int file, uint64_t offset, struct bytes data);
    int (*sync)(void *context, int file);
    int (*rename)(void *context, int dir, const char *name, const char *new_name);
    int (*remove)(void *context, int dir, const char *name);
    /* Makes the creations, renames and removals so far durable. */
    int (*sync_dir)(void *context, int dir);
    void *context;
};

extern const struct io_methods io_system;

#endif
