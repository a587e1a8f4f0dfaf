/* Verifies every byte of a store, and mends what can be mended. */
#ifndef FS_STORE_CHECK_H
#define FS_STORE_CHECK_H

#include "codec/buffer.h"
#include "fs/store/store.h"

struct check_job {
    /* Gets each stretch [from, to) of a file that cannot be read, once for each of its names. */
    void (*lost)(void *context, struct bytes path, uint64_t from, uint64_t to);
    /* Optional. */
    void (*progress)(void *context, uint64_t done, uint64_t total);
    void *context;

    /* Results. Flaws are also told to the store's notice function. */
    uint64_t files, checked_bytes;
    uint64_t lost_ranges;
    size_t other_sides; /* of a fork; only the side that was opened has been checked */
    bool lost_changes;  /* the log is broken, and the store is in an earlier state */
    uint64_t flaws; /* damage to the store's own files, whether or not users' data is lost by it */
};

/* Changes nothing. Open the store with `salvage`, so that there is something to check. */
int store_check(struct store *store, struct check_job *job);
/* After store_check on a writable store: writes anew the files that parity made up for, moves
 * intact blocks out of damaged segments, and accepts what salvage left out. Lost ranges stay
 * errors until they are overwritten or deleted. Each other side of a fork becomes a store of its
 * own, in a directory fork-N inside this one; -ENODATA, having done the rest, if one could not. */
int store_repair(struct store *store);

#endif
