/* Keeps an index file beside each sealed segment: a full one in stores that ask for that, and
 * otherwise one of the spelled tokens where there are many, and in a large store of the words too.
 */
#ifndef FS_STORE_UPKEEP_INDEXING_H
#define FS_STORE_UPKEEP_INDEXING_H

#include "fs/store/core/core.h"
#include "fs/store/upkeep.h"

/* Gives the segment a mapped index file, if that was made for exactly this segment. Takes the
 * mapping if it returns 0. */
int indexing_attach(const struct store *store, struct segment *segment, struct bytes file);
/* Checks every byte of a segment's index. */
int indexing_verify(const struct segment *segment);

/* Whether the segment being written should be sealed at the next pause, to get its index. The
 * caller holds the commit lock. */
bool indexing_wants_tail(const struct store *store);
/* Builds the indexes that are missing. The caller holds the upkeep lock. */
int indexing_catch_up(struct store *store, struct optimize_job *job);

#endif
