/* Reads a fuzzer's input as edits of valid bytes, so that the first run already gets deep. */
#ifndef TESTS_SUPPORT_EDITS_H
#define TESTS_SUPPORT_EDITS_H

#include "codec/buffer.h"

/* The store that such fuzzers start from, relative to the top of the repository. */
#define EDITS_STORE "tests/golden/v1/store"

/* Makes a copy of it in the empty directory `path`, with snapshots, shared blocks and a file
 * without a name, both in a checkpoint and in the log after that. */
void edits_make_store_with_history(const char *path);

/* Each edit picks one of the buffers and overwrites, inserts, deletes or cuts off bytes. */
void edits_apply(struct bytes input, struct buffer *buffers, size_t count);

#endif
