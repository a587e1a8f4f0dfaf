/* A vocabulary's tokens as one list, to be searched like text.
 *
 * The list is cut into pages, which may have a Bloom filter each, so that a rare term reads few of
 * them. Searches may run together, but not while the list is extended.
 */
#ifndef CODEC_SEARCH_CANDIDATES_TOKEN_LIST_H
#define CODEC_SEARCH_CANDIDATES_TOKEN_LIST_H

#include "codec/search/candidates/probe.h"
#include "codec/vocab_tables.h"

/* Zeroed, it is empty. */
struct token_list {
    const struct vocab *vocab;
    struct vocab_ranks tokens;
    bloom_slot *filters; /* of the pages that are full */
    size_t full_pages, filter_capacity;
};

void token_list_free(struct token_list *token_list);
/* Takes in the tokens that the vocabulary has now. */
int token_list_extend(struct token_list *token_list, const struct vocab *vocab);
/* Makes the filters that are missing. Searches may run meanwhile, and work without them. */
void token_list_make_filters(const struct token_list *token_list);
/* As probe_test, with ranks for offsets. A token with newlines passes if one of its lines does. */
int token_list_test(const struct token_list *token_list, const struct token_probe *probe,
                    int (*passed)(void *context, uint32_t rank, const struct term *term),
                    void *context);

#endif
