/* Lists the files that satisfy a query, in the walk's order and as they are found. */
#ifndef FS_SEARCH_QUERY_BOOLEAN_H
#define FS_SEARCH_QUERY_BOOLEAN_H

#include "fs/search/query/document.h"

/* A damaged file is listed only if its intact part settles the matter. */
int boolean_run(struct query *query);

#endif
