/* A vocabulary's tokens as one list, to be searched like text.
 *
 * The list is cut into pages with a gram filter each, so that a rare term reads few of them.
 * Searches may run together, but not while tokens are added.
 */
#ifndef CODEC_SEARCH_CANDIDATES_TOKEN_LIST_H
#define CODEC_SEARCH_CANDIDATES_TOKEN_LIST_H

#include "codec/search/candidates/probe.h"

/* Zeroed, it is empty. */
struct roster {
    struct roster_page *pages; /* one mapping, with room for any vocabulary */
    gram_slot *filters;        /* of the pages that are full */
    size_t count, filter_capacity;
};

void roster_free(struct roster *roster);
/* A token with newlines is listed as its non-empty lines. It has at most 255 bytes. */
int roster_add(struct roster *roster, uint32_t rank, struct bytes token, bool has_newline);
/* Makes the filters that are missing. Searches may run meanwhile, and work without them. */
void roster_make_filters(const struct roster *roster);
/* As probe_test, with ranks for offsets. */
int roster_test(const struct roster *roster, const struct probe *probe,
                int (*passed)(void *context, uint32_t rank, const struct term *term),
                void *context);

#endif
