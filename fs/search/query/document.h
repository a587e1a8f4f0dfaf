/* A file as a query sees it: which terms it has, how often, and how many words. One for each
 * thread.
 *
 * Damage is reported once, however many terms meet it.
 */
#ifndef FS_SEARCH_QUERY_DOCUMENT_H
#define FS_SEARCH_QUERY_DOCUMENT_H

#include "codec/search/query/expression.h"
#include "fs/search/output/stats.h"
#include "fs/search/walk/index_filter.h"
#include "fs/search/walk/input.h"

/* What the threads of a query share. */
struct query {
    struct search *search;
    struct expression expression;
    struct index_filter *index_filters[EXPRESSION_TERMS_MAX];
    struct finder *word_counter; /* has no phrases; for ranking only */
    struct search_stats totals;
};

struct document_term {
    struct finder_worker *worker; /* made when first needed */
    struct index_filter_cursor index_filter;
};

struct document {
    struct query *query;
    struct walker *walker;
    struct block_coder *coder;
    struct search_input input;
    struct document_term terms[EXPRESSION_TERMS_MAX];
    struct finder_worker *word_counter;
    struct find_stats stats;
    uint64_t files, plain_bytes;

    const struct walk_part *part;
    bool damaged;         /* some of the file could not be read */
    uint64_t reported_to; /* the end of the last range that was reported */
};

/* Free the document whatever this returns. */
int document_init(struct document *document, struct query *query, struct walker *walker);
void document_free(struct document *document);

/* Turns to a whole file. False if the options leave it out. */
bool document_open(struct document *document, const struct walk_part *part);

/* Adds the open file to the totals of --stats. */
static inline void document_note_searched(struct document *document)
{
    document->files++;
    document->plain_bytes += document->input.stream ? 0 : document->part->file->size;
}

/* Counts a term's matches, and stops once it has `enough`. */
int document_count(struct document *document, size_t term, uint64_t enough, uint64_t *matches);
/* What a count of matches tells of a term. */
static inline enum truth document_truth(const struct document *document, uint64_t matches)
{
    if (matches)
        return TRUTH_YES;
    return document->damaged ? TRUTH_UNKNOWN : TRUTH_NO;
}

/* Returns an enum truth, or a negative errno. The context is the document. */
int document_holds(void *context, size_t term);
/* How many words the file has. */
int document_length(struct document *document, uint64_t *words);
/* Hands the first line that a term touches to `take`, with its text, its spans and the newlines
 * before it in the file. Returns what `take` does, or 0 if there is no such line. */
int document_first_line(struct document *document, size_t term,
                        int (*take)(void *context, const struct found_line *line), void *context);

#endif
