/* Deduplication: lets the drafts of a batch use blocks that the store has already.
 *
 * A hash of the plain bytes finds a candidate, and the bytes themselves decide. A draft that equals
 * no block, beside one that does, is probably an edited copy of that block's neighbour. Then the
 * lines that the two have in common, at the start and at the end, are shared as slices.
 */
#ifndef FS_STORE_CORE_SHARE_H
#define FS_STORE_CORE_SHARE_H

#include "fs/store/core/batch.h"

enum {
    SHARE_LEAST_BLOCK = 128 /* a smaller one takes about as much as a reference to it */
};

/* A draft of `plain`, with its hash. */
struct extent_draft share_draft(const struct store *store, uint64_t plain_offset,
                                struct bytes plain);
/* Sets `shared` and `repeats` in the drafts, and may split some. */
int share_find(struct batch *batch);
/* Under the commit lock, with the other drafts encoded. False if a shared block has gone out of use
 * meanwhile, and those that shared must be encoded after all. Also finds the blocks that another
 * thread has just written. */
bool share_confirm(struct batch *batch);
void share_drop(struct extent_draft *draft);

/* Whether a new extent may use this block. The caller holds the commit lock. */
bool share_is_allowed(const struct stored_block *block);

#endif
