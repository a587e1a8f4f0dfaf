/* A disk under a store that remembers every change, can fail, and can lose power afterwards.
 *
 * Changes go to the real directory too, which must start empty. The disk promises only what POSIX
 * does: a file's bytes are safe once it is synced, and its name once the directory is. As on Linux,
 * bytes whose sync failed stay readable, but no later sync makes them safe.
 */
#ifndef TESTS_SUPPORT_DISK_H
#define TESTS_SUPPORT_DISK_H

#include "fs/store/io.h"
#include "tests/support/random.h"

struct disk;

/* What becomes of the changes that were not safe. */
enum disk_cut {
    CUT_PROCESS,    /* all are kept, and a part of the next write: kill -9 */
    CUT_EVERYTHING, /* all are lost */
    CUT_CONTENTS,   /* names are kept and bytes lost */
    CUT_NEW_NAMES,  /* bytes and removals are kept, creations and renames lost */
    CUT_AT_RANDOM,  /* any names, and any sectors in any order */
};

struct disk *disk_create(void);
void disk_destroy(struct disk *disk);
const struct io_methods *disk_methods(struct disk *disk);

/* How many calls there have been, failed ones too. */
size_t disk_calls(struct disk *disk);
uint64_t disk_bytes_written(struct disk *disk);

/* Makes `count` calls fail with `code`, from call number `first` on; a failing write leaves a part
 * of its bytes. Removals never fail with -ENOSPC. A count of 0 mends the disk. */
void disk_fail(struct disk *disk, size_t first, size_t count, int code);
size_t disk_failures(struct disk *disk);
/* Lets the next sync make safe the bytes whose sync has failed. */
void disk_save_failed_syncs(struct disk *disk);

/* Makes the directory `path` as it might be found after a cut that came after `calls` calls.
 * Returns a hash of it, since many cuts leave the same. */
uint64_t disk_image(struct disk *disk, size_t calls, enum disk_cut cut, struct random *random,
                    const char *path);
/* Prints the calls that lead up to that point, to explain a failure. */
void disk_print_calls(struct disk *disk, size_t calls);

#endif
