/* Scores the files that satisfy a query by BM25, and keeps the best.
 *
 * One walk gathers, for every file, its length and how often each term occurs. Only when all are
 * in can any be scored. Memory grows with the number of files that satisfy the query.
 */
#ifndef FS_SEARCH_QUERY_RANKING_H
#define FS_SEARCH_QUERY_RANKING_H

#include "fs/search/query/document.h"

struct ranked_file {
    const struct search_root *root;
    size_t node;
    double score;
    size_t best_term; /* the one that adds most to the score */
    bool damaged;     /* and reported as such */
};

/* Orders files as a walk meets them. For qsort and bsearch. */
int ranked_file_compare(const void *left, const void *right);

/* Gives at most `most` files, the best first and equals in the walk's order. The caller frees
 * them. */
int ranking_run(struct query *query, size_t most, struct ranked_file **files, size_t *count);

#endif
