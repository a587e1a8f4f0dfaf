/* Works out from an expression what every matching line must contain. */
#ifndef CODEC_SEARCH_REGEX_NEEDS_H
#define CODEC_SEARCH_REGEX_NEEDS_H

#include "codec/search/need.h"
#include "codec/search/regex/word_filter.h"

/* Each word filter may be run over a whole vocabulary. */
enum {
    WORD_FILTERS_MAX = 16
};

/* A need and the memory behind it. Zeroed, it needs nothing. */
struct needs {
    struct need need;
    bool is_exact; /* a line matches the AST exactly when it meets the need */

    void **allocations;
    size_t allocation_count, allocation_capacity;
    struct word_filter *filters[WORD_FILTERS_MAX];
    size_t filter_count;
};

/* Derives the need of an AST that stands between two assertions. It borrows the AST. Returns 0 or
 * -ENOMEM, and the caller frees `needs` either way. */
int needs_derive(const struct ast *ast, enum assertion before, enum assertion after,
                 struct needs *needs);
void needs_free(struct needs *needs);

#endif
