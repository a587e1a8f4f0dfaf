/* The paths in which two trees of one store differ. */
#ifndef TOOLS_SNAPSHOT_DIFF_H
#define TOOLS_SNAPSHOT_DIFF_H

#include "fs/store/store.h"

/* Prints a line for each, in name order: +, - or M, a space, and the path, with a slash after a
 * directory. A directory counts as changed by its owner and permissions, not by its entries. */
int snapshot_diff_print(struct store *store, uint64_t old_top, uint64_t new_top);

#endif
