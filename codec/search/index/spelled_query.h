/* Asks an index of spelled tokens (spelled_keys.h) which blocks spell no token that passes a probe.
 */
#ifndef CODEC_SEARCH_INDEX_SPELLED_QUERY_H
#define CODEC_SEARCH_INDEX_SPELLED_QUERY_H

#include "codec/search/candidates/probe.h"
#include "codec/search/index_answer.h"

/* Whether an index can tell anything of this probe. */
bool spelled_query_has_grams(const struct token_probe *probe);
/* Fills a zeroed answer. Its count is still 0 after a failure or a longjmp out of this, and if the
 * index cannot tell; the caller frees it in any case. */
int spelled_query_ask(const struct token_probe *probe, struct bytes index, uint64_t identity,
                      struct index_answer *answer);

#endif
