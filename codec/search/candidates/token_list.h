/* A vocabulary's tokens as one list, to be searched like text.
 *
 * The list is cut into pages with a Bloom filter each, so that a rare term reads few of them.
 * Searches may run together, but not while tokens are added.
 */
#ifndef CODEC_SEARCH_CANDIDATES_TOKEN_LIST_H
#define CODEC_SEARCH_CANDIDATES_TOKEN_LIST_H

#include "codec/search/candidates/probe.h"

/* Zeroed, it is empty. */
struct token_list {
    struct token_list_page *pages; /* one mapping, with room for any vocabulary */
    bloom_slot *filters;           /* of the pages that are full */
    size_t count, filter_capacity;
};

void token_list_free(struct token_list *token_list);
/* A token with newlines is listed as its non-empty lines. It has at most 255 bytes. */
int token_list_add(struct token_list *token_list, uint32_t rank, struct bytes token,
                   bool has_newline);
/* Makes the filters that are missing. Searches may run meanwhile, and work without them. */
void token_list_make_filters(const struct token_list *token_list);
/* As probe_test, with ranks for offsets. */
int token_list_test(const struct token_list *token_list, const struct token_probe *probe,
                    int (*passed)(void *context, uint32_t rank, const struct term *term),
                    void *context);

#endif
