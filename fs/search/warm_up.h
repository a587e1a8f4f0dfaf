/* Builds what a mount's first reads and searches would otherwise build. Neither call reads a stored
 * block, and a failure only leaves the work to whoever needs it. */
#ifndef FS_SEARCH_WARM_UP_H
#define FS_SEARCH_WARM_UP_H

#include "fs/store/store.h"

/* Expands the vocabulary, which every read and write needs. For before a mount serves. */
void search_expand_vocabulary(struct store *store);
/* In a store with a full index, where a search takes milliseconds, builds the tree view and the
 * lexicon. For the background. */
void search_warm_up(struct store *store);

#endif
