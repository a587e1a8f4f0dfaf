/* Builds what a mount's first searches and reads would otherwise build: the vocabulary's
 * cells. In a store with a full index, where a search takes milliseconds, also the tree view and
 * the lexicon. */
#ifndef FS_SEARCH_WARM_UP_H
#define FS_SEARCH_WARM_UP_H

#include "fs/store/store.h"

/* Reads no stored block. A failure only leaves the work to whoever needs it. */
void search_warm_up(struct store *store);

#endif
