/* Runs a change that a user asked for, with the locks that it needs. */
#ifndef FS_STORE_REQUEST_H
#define FS_STORE_REQUEST_H

#include "fs/store/core/commit.h"

struct request {
    struct commit commit; /* its time is set here */
    /* A file whose unflushed writes go first, so that a crash cannot keep this change and lose
     * them; 0: none. */
    uint64_t after_writes_to;
    const uint64_t *new_size; /* optional: the change cuts that file to this size */
    /* Optional. Under the commit lock, completes the change from the tree, or refuses it. */
    int (*prepare)(const struct tree *tree, struct commit *commit, const void *context);
    const void *context;
    struct stat *status; /* optional: gets that of the change's inode */
    bool hold;           /* and then holds it */
};

/* If the disk is full, reclaims space and tries once more. */
int request_run(struct store *store, struct request request);

#endif
