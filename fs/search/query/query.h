/* Finds documents: the files that satisfy a Boolean query, or the best ones by BM25.
 *
 * Every file is looked at through a walk, so results and the statistics behind scores come only
 * from files that the caller may read. docs/queries.md has the language and the output.
 */
#ifndef FS_SEARCH_QUERY_QUERY_H
#define FS_SEARCH_QUERY_QUERY_H

#include "fs/search/walk/state.h"

/* Runs the query in the options' patterns on a search's roots. Returns as search_run does. */
int query_run(struct search *search, struct error *error);

#endif
