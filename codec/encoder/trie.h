/* Finds the longest known phrase at each point of a list of tokens.
 *
 * This is a trie over token numbers whose edges lie in one hash table. A token is its own node, and
 * so is a phrase, unless a longer one came first and made an inner node for the prefix. One thread
 * may add while others parse.
 */
#ifndef CODEC_ENCODER_TRIE_H
#define CODEC_ENCODER_TRIE_H

#include "codec/vocab_tables.h"

#include <stdatomic.h>

enum {
    TRIE_NUMBER_BITS = 21,
    /* No entry has this number, so no phrase runs across it. */
    TRIE_STOP = (1 << TRIE_NUMBER_BITS) - 1,
    TRIE_PARSE_SLACK = 4,
};

struct trie_bucket;

struct trie {
    struct trie_bucket *buckets;
    unsigned bits;     /* there are 2^bits buckets */
    uint32_t *aliases; /* the entry of each inner node that has become one */
    /* These belong to the thread that adds. */
    uint32_t *slots; /* of each phrase's last edge; 0 if it has none */
    size_t edge_count;
    uint32_t inner_count;
};

/* Replaces a zeroed or built trie by one of the phrases among `count` entries, with room for more.
 * Nobody may use it meanwhile. On failure it is zeroed. */
int trie_build(struct trie *trie, const struct vocab_link *links,
               const struct vocab_packed_shape *shapes, uint32_t count);
void trie_free(struct trie *trie);
/* Whether building it anew would give the trie more room, of which it has little. */
bool trie_is_crowded(const struct trie *trie);

/* Whether `link` spells a phrase that the trie lacks and has room for. */
bool trie_wants(const struct trie *trie, const struct vocab_link *links, struct vocab_link link);
/* Adds entry `number`, a phrase. If that fails for want of room, it is never matched. */
void trie_add(struct trie *trie, const struct vocab_link *links, uint32_t number);

/* Replaces `count` tokens by entries, taking the longest each time. Both `tokens` and `work` have
 * room for TRIE_PARSE_SLACK more numbers, and tokens[count] becomes TRIE_STOP. Writes each entry's
 * number and the index of its first token, and returns how many there are. */
uint32_t trie_parse(const struct trie *trie, uint32_t *tokens, uint32_t count, uint32_t *work,
                    uint32_t *entries, uint32_t *firsts);

#endif
