/* Applies the records of one segment to the tree.
 *
 * A bad record is one of two things. Past the point to which the log is known to have been synced,
 * it is the torn tail of a crash, and the log ends there. Before that point it is damage. Changes
 * are numbered, so it shows whether damage took only blocks, which then read as errors, or changes,
 * after which nothing can be trusted.
 */
#ifndef FS_STORE_LOAD_RECORDS_H
#define FS_STORE_LOAD_RECORDS_H

#include "fs/store/core/core.h"

struct replay {
    struct store *store;
    struct segment *segment;
    struct bytes bytes; /* may be mapped */
    size_t synced;      /* known to have been durable */
    size_t good_end;    /* of the last record that counts; replaying starts here */
    bool lost_changes;
    bool has_damage;
    struct buffer body; /* a copy, so that nothing can fault in the middle of a change */
};

int records_replay(struct replay *replay);
/* The furthest point that a mark from `offset` on vouches for; 0 if none does. */
int records_find_synced(struct bytes bytes, uint64_t seed, size_t offset, size_t *synced);

#endif
