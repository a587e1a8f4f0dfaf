/* Gets what can be had from a store that may be damaged, for extract and cat. */
#ifndef TOOLS_TRANSFER_RECOVER_H
#define TOOLS_TRANSFER_RECOVER_H

#include "codec/buffer.h"
#include "fs/store/store.h"

/* Is given a file's contents in order; holes are left out. A failure ends the reading. */
struct recover_sink {
    int (*data)(void *context, uint64_t offset, struct bytes data);
    /* Bytes [start, end) cannot be read; neighbouring ranges come as one. */
    int (*damage)(void *context, uint64_t start, uint64_t end);
    void *context;
};

/* Opens a store for reading; one that is refused as damaged, as far as it goes. Prints what is
 * wrong, and returns the exit status so far. `*store` is NULL if there is nothing to read. */
int recover_open(const char *path, struct store **store);
int recover_file(struct store *store, uint64_t ino, const struct recover_sink *sink);

#endif
