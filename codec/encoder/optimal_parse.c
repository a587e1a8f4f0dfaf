/* The trie is walked from every token. The walks of a batch take their steps in turn, so that
 * their cache misses overlap. */
#include "codec/encoder/optimal_parse.h"

#include "codec/block.h"
#include "codec/encoder/trie_table.h"

#include <errno.h>
#include <stdlib.h>

enum {
    BATCH = 128,
    /* A cost is in bytes times this, plus the codewords: of equal sizes, fewer decode faster. */
    BYTE_COST = 64,
    /* Where walks are longer than this on average, the text repeats itself so much that the greedy
     * parse is tiny too, and many times quicker. */
    STEPS_PER_TOKEN_MAX = 32,
    STEPS_SPARE = 4 * BATCH * VOCAB_PHRASE_MAX,
};

struct phrase_match {
    uint32_t entry;
    uint32_t length; /* in tokens */
};

struct optimal_parser {
    uint32_t costs[BLOCK_PLAIN_MAX + TRIE_PARSE_SLACK]; /* of the best cover from each token on */
    uint8_t savings[BLOCK_PLAIN_MAX]; /* of each choice over the next best, in bytes */
    struct phrase_match choices[BLOCK_PLAIN_MAX];
    /* The phrases that start at each token of the batch. */
    struct phrase_match matches[BATCH][VOCAB_PHRASE_MAX + 2];
    uint8_t match_counts[BATCH];
};

int optimal_parser_create(struct optimal_parser **parser)
{
    *parser = malloc(sizeof **parser);
    return *parser ? 0 : -ENOMEM;
}

void optimal_parser_destroy(struct optimal_parser *parser)
{
    free(parser);
}

/* The target of an edge, or 0. */
static inline uint32_t follow(const struct trie *trie, uint64_t key)
{
    struct trie_bucket *bucket = trie_home(trie, key);
    for (unsigned probe = 0; probe < TRIE_PROBES_MAX && (uint32_t)key; probe++, bucket++) {
        uint32_t target = trie_bucket_target(bucket, (uint32_t)key);
        uint32_t last = atomic_load_explicit(&bucket->checks[TRIE_WAYS - 1], memory_order_relaxed);
        if (__builtin_expect((last & -(uint32_t)(target == 0)) == 0, 1))
            return target;
    }
    return 0;
}

/* Returns the number of steps that the walks took. */
static size_t find_phrases(struct optimal_parser *parser, const struct trie *trie,
                           const uint32_t *tokens, uint32_t count)
{
    uint64_t keys[BATCH];
    uint8_t starts[BATCH];
    uint32_t targets[BATCH];
    for (uint32_t i = 0; i < count; i++) {
        keys[i] = trie_key(tokens[i], tokens[i + 1]);
        starts[i] = (uint8_t)i;
        parser->match_counts[i] = 0;
    }
    size_t steps = 0;
    for (uint32_t length = 2; count > 0; length++) {
        steps += count;
        for (uint32_t i = 0; i < count; i++)
            __builtin_prefetch(trie_home(trie, keys[i]));
        for (uint32_t i = 0; i < count; i++)
            targets[i] = follow(trie, keys[i]);
        uint32_t going = 0;
        for (uint32_t i = 0; i < count; i++) {
            uint32_t start = starts[i], target = targets[i], node = target & TARGET_NODE;
            uint32_t next = tokens[start + length - (target == 0)];
            uint8_t found = parser->match_counts[start];
            parser->matches[start][found] = (struct phrase_match){node, length};
            parser->match_counts[start] = (uint8_t)(found + (target >> TRIE_NODE_BITS & 1));
            keys[going] = trie_key(node, next);
            starts[going] = (uint8_t)start;
            going += (target & trie_sign(next)) != 0;
        }
        count = going;
    }
    return steps;
}

static inline uint32_t cost_of(const struct parse_costs *costs, uint32_t entry)
{
    return BYTE_COST *
               (costs->lengths ? costs->lengths[entry] : dense_short_length(costs->code, entry)) +
           1;
}

/* Chooses between the token at `at` and the `count` phrases that start there. */
static inline void choose(struct optimal_parser *parser, const struct trie *trie,
                          const struct parse_costs *costs, uint32_t at, uint32_t token,
                          const struct phrase_match *matches, size_t count)
{
    struct phrase_match best = {token, 1};
    uint32_t least = cost_of(costs, token) + parser->costs[at + 1], second = UINT32_MAX;
    for (size_t i = 0; i < count; i++) {
        struct phrase_match match = matches[i];
        if (match.entry >= TRIE_FIRST_INNER)
            match.entry = trie->aliases[match.entry - TRIE_FIRST_INNER];
        uint32_t cost = cost_of(costs, match.entry) + parser->costs[at + match.length];
        uint32_t worse = cost <= least ? least : cost;
        best = cost <= least ? match : best;
        least = cost <= least ? cost : least;
        second = worse < second ? worse : second;
    }
    uint32_t saving = (second - least + BYTE_COST / 2) / BYTE_COST;
    parser->choices[at] = best;
    parser->costs[at] = least;
    parser->savings[at] = (uint8_t)(saving < UINT8_MAX ? saving : UINT8_MAX);
}

static uint32_t parse_greedily(struct optimal_parser *parser, const struct trie *trie,
                               uint32_t *savings, uint32_t *tokens, uint32_t count,
                               uint32_t *entries, uint32_t *firsts)
{
    uint32_t entry_count = trie_parse(trie, tokens, count, parser->costs, entries, firsts);
    for (uint32_t i = 0; savings && i < entry_count; i++)
        savings[entries[i]]++;
    return entry_count;
}

uint32_t optimal_parse(struct optimal_parser *parser, const struct trie *trie,
                       struct parse_costs costs, uint32_t *tokens, uint32_t count,
                       uint32_t *entries, uint32_t *firsts)
{
    tokens[count] = TRIE_STOP;
    parser->costs[count] = 0;
    size_t steps = 0;
    for (uint32_t end = count, first; end > 0; end = first) {
        first = end > BATCH ? end - BATCH : 0;
        steps += find_phrases(parser, trie, tokens + first, end - first);
        if (steps > (size_t)(count - first) * STEPS_PER_TOKEN_MAX + STEPS_SPARE)
            return parse_greedily(parser, trie, costs.savings, tokens, count, entries, firsts);
        for (uint32_t at = end; at-- > first;)
            choose(parser, trie, &costs, at, tokens[at], parser->matches[at - first],
                   parser->match_counts[at - first]);
    }
    uint32_t entry_count = 0;
    for (uint32_t at = 0; at < count; at += parser->choices[at].length, entry_count++) {
        entries[entry_count] = parser->choices[at].entry;
        firsts[entry_count] = at;
        if (costs.savings)
            costs.savings[entries[entry_count]] += parser->savings[at];
    }
    return entry_count;
}
