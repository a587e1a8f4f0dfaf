/* Prints ranked files, each with its score and a line that shows why it is there. */
#ifndef FS_SEARCH_QUERY_RESULTS_H
#define FS_SEARCH_QUERY_RESULTS_H

#include "fs/search/query/ranking.h"

enum {
    RESULT_TEXT_MAX = 400 /* a longer line is cut to this many bytes around its first match */
};

/* Walks once more, to fetch the lines. */
int results_print(struct query *query, const struct ranked_file *files, size_t count);

#endif
