/* Greedy longest-match parsing: the declarations that its portable and AVX-512 versions share.
 * trie_parse.c gives the method. */
#ifndef CODEC_ENCODER_TRIE_PARSE_H
#define CODEC_ENCODER_TRIE_PARSE_H

#include "codec/encoder/trie_table.h"

enum {
    /* A match is a node, and above it the number of its tokens. */
    MATCH_SHIFT = 24,
    LANES_MAX = 64,
    LANE_TOKENS_MIN = 8,
};

static inline uint32_t trie_lane_count(uint32_t token_count)
{
    uint32_t count = token_count / LANE_TOKENS_MIN + 1;
    return count < LANES_MAX ? count : LANES_MAX;
}

/* Sets the longest match at the first token, at the token after that match, and so on, and at some
 * others. `matches` starts as zeros, but for matches[count]; tokens[count] is TRIE_STOP. */
void trie_find_matches_wide(const struct trie *trie, const uint32_t *tokens, uint32_t count,
                            uint32_t *matches);

#endif
