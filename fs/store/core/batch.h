/* Turns ranges of one file into blocks, on all cores, and commits them as one change. A block that
 * the store has already is not written again; see share.h.
 *
 * What is added stays unchanged until batch_commit returns.
 */
#ifndef FS_STORE_CORE_BATCH_H
#define FS_STORE_CORE_BATCH_H

#include "fs/store/core/commit.h"

/* One extent to be. */
struct extent_draft {
    struct extent_record record;
    struct bytes plain;                /* empty in a copy */
    const struct stored_block *source; /* of a copy */
    struct buffer stored;
    struct extent shared; /* if it has a block: the same bytes, with their segment held */
    size_t repeats;       /* if not 0: it equals the draft this many places before it */
};

/* Start it zeroed, but for the first four. */
struct batch {
    struct store *store;
    struct pool *pool; /* NULL: one core */
    bool grow;         /* the vocabulary may admit words and phrases */
    bool is_move;      /* the file holds these bytes already */
    bool is_encoded;
    struct extent_draft *drafts;
    size_t count, capacity;
    struct generation *generation;
};

void batch_free(struct batch *batch);

/* Additions come in order of offset. With `leave_tail`, the bytes after the last full block are
 * left out, to be joined by more. `*end` is where the added bytes end. */
int batch_add_range(struct batch *batch, uint64_t plain_offset, struct bytes plain, bool leave_tail,
                    uint64_t *end);
/* Adds a whole block, to be copied without encoding. -EDAMAGED or -EIO if it cannot be. */
int batch_add_copy(struct batch *batch, const struct extent *extent, struct block_coder *coder);

/* Does the slow part of batch_commit ahead of it, and needs no file lock. Nothing is added
 * afterwards. */
int batch_encode(struct batch *batch);
/* Completes `commit`, a write or a move, with the blocks, and runs it. The caller holds the file's
 * lock. -ESTALE if a copied block's generation has been replaced. */
int batch_commit(struct batch *batch, struct commit commit);

#endif
