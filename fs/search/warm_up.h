/* Builds ahead of time what the first search of a store would have to.
 *
 * With an index a search takes milliseconds, and freezing the tree and turning the vocabulary
 * inside out would take it many times as long. Without one, reading the blocks costs more than
 * either, and the memory is better saved until somebody searches.
 */
#ifndef FS_SEARCH_WARM_UP_H
#define FS_SEARCH_WARM_UP_H

#include "fs/store/store.h"

/* Does nothing for a store without an index. Reads no stored block. A failure only leaves the work
 * to the first search. */
void search_warm_up(struct store *store);

#endif
