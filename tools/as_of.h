/* Finds the snapshot that shows a store as of a date. */
#ifndef TOOLS_AS_OF_H
#define TOOLS_AS_OF_H

#include "fs/store/store.h"

/* Sets `*top` to the top directory of the last snapshot up to the end of the day, minute or second
 * that `date` names. Prints its failure, and then returns EXIT_TROUBLE. */
int as_of_find(struct store *store, const char *date, uint64_t *top);

#endif
