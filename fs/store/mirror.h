/* Makes the present files of one store equal to a tree of another, changing only what differs.
 *
 * As in rsync and restic, a file with the same name, size and times counts as unchanged. Here the
 * ctime is among them, which nobody can set.
 */
#ifndef FS_STORE_MIRROR_H
#define FS_STORE_MIRROR_H

#include "fs/store/core/core.h"

struct mirror_job {
    struct store *source, *copy; /* no other thread uses either */
    bool compares_all; /* reads unchanged files too, and so mends those that are damaged in the copy
                        */
    /* Optional. */
    void (*progress)(void *context, uint64_t done, uint64_t total);
    void *context;

    bool is_source_at_fault; /* after a failure */
};

/* `top` is a directory of the source: STORE_ROOT, or the top of a snapshot. */
int mirror_run(struct mirror_job *job, uint64_t top);

#endif
