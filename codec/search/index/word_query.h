/* Chooses the keys to look up in an index of words (word_keys.h). */
#ifndef CODEC_SEARCH_INDEX_WORD_QUERY_H
#define CODEC_SEARCH_INDEX_WORD_QUERY_H

#include "codec/search/candidates/probe.h"
#include "codec/search/candidates/rank_set.h"
#include "codec/search/index/writer.h"

/* Lists one key for each of the tokens that passed the probe, ascending and each once. -E2BIG if
 * some token has no word, or they are too many to be worth it. The caller frees the list. */
int word_query_keys(const struct vocab *vocab, const struct token_probe *probe,
                    const struct rank_set *tokens, struct number_list *keys);

#endif
