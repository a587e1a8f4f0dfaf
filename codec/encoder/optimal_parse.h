/* Optimal parsing: the entries that cover a list of tokens with the fewest bytes of codewords.
 *
 * It is a shortest path, found from the last token back: the best cover from a token on is some
 * entry that starts there, followed by the best cover of the rest, which is known by then.
 */
#ifndef CODEC_ENCODER_OPTIMAL_PARSE_H
#define CODEC_ENCODER_OPTIMAL_PARSE_H

#include "codec/encoder/trie.h"

struct optimal_parser; /* one thread's working memory */

int optimal_parser_create(struct optimal_parser **parser);
void optimal_parser_destroy(struct optimal_parser *parser);

/* For the encoder, an entry's number is its rank in `code`. The trainer gives the rest instead. */
struct parse_costs {
    struct dense_code code;
    const uint8_t *lengths; /* of each entry's codeword */
    uint32_t
        *savings; /* each use of a phrase adds the bytes that the next best choice would cost */
};

/* As trie_parse, for at most BLOCK_PLAIN_MAX tokens. */
uint32_t optimal_parse(struct optimal_parser *parser, const struct trie *trie,
                       struct parse_costs costs, uint32_t *tokens, uint32_t count,
                       uint32_t *entries, uint32_t *firsts);

#endif
