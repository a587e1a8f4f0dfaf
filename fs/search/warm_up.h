/* Builds the tree view and the vocabulary's search tables before the first search needs them.
 *
 * With an index a search takes milliseconds, and building those would take many times as long.
 * Without one, reading the blocks costs more, and the memory is saved until somebody searches.
 */
#ifndef FS_SEARCH_WARM_UP_H
#define FS_SEARCH_WARM_UP_H

#include "fs/store/store.h"

/* Does nothing for a store without an index. Reads no stored block. A failure only leaves the work
 * to the first search. */
void search_warm_up(struct store *store);

#endif
