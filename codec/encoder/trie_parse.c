/* Finds the longest phrases in a list of tokens.
 *
 * Done plainly, this is a chain of cache misses, each waiting for the one before. So several lanes
 * start at even distances and take turns, and all their next buckets are fetched together. A
 * lane ends when it comes to a token at which another has started a phrase, because from there on
 * they would agree. The result is what one lane alone would find.
 */
#include "codec/encoder/trie_parse.h"

#include "codec/simd/wide.h"

struct lane {
    struct trie_bucket *bucket;
    uint64_t key;
    uint32_t start; /* of the phrase being matched */
    uint32_t next;  /* the index of the token in `key` */
};

static inline void lane_aim(const struct trie *trie, struct lane *lane, uint32_t node,
                            uint32_t token)
{
    lane->key = trie_key(node, token);
    lane->bucket = trie_home(trie, lane->key);
}

/* `if_set` where `mask` is all ones, `if_clear` where it is 0. Compilers would make a branch. */
static inline uint32_t choose(uint32_t mask, uint32_t if_set, uint32_t if_clear)
{
    return if_clear ^ ((if_set ^ if_clear) & mask);
}

/* Tries one bucket, and goes on in this phrase or to the next. False if the lane has ended. */
static inline bool lane_step(const struct trie *trie, struct lane *lane, const uint32_t *tokens,
                             uint32_t *matches)
{
    uint32_t check = (uint32_t)lane->key;
    uint32_t target = trie_bucket_target(lane->bucket, check);
    uint32_t last =
        atomic_load_explicit(&lane->bucket->checks[TRIE_WAYS - 1], memory_order_relaxed);
    if (__builtin_expect((last & -(uint32_t)(target == 0)) != 0, 0) &&
        lane->bucket - trie_home(trie, lane->key) < TRIE_PROBES_MAX - 1) {
        lane->bucket++;
        return true;
    }
    /* A check of 0 would match a slot that is being filled. */
    target &= -(uint32_t)(check != 0);

    uint32_t start = lane->start;
    uint32_t next = lane->next + 1;
    uint32_t longer = (next - start) << MATCH_SHIFT | (target & TARGET_NODE);
    uint32_t match = choose(-(target >> TRIE_NODE_BITS & 1), longer, matches[start]);
    matches[start] = match;

    uint32_t goes_on = -(uint32_t)((target & trie_sign(tokens[next])) != 0);
    uint32_t after = start + (match >> MATCH_SHIFT);
    uint32_t claimed = matches[after];
    if (__builtin_expect((claimed & ~goes_on) != 0, 0))
        return false;
    uint32_t first = tokens[after];
    matches[after] = claimed | ((1U << MATCH_SHIFT | first) & ~goes_on);
    lane->start = choose(goes_on, start, after);
    lane->next = next = choose(goes_on, next, after + 1);
    lane_aim(trie, lane, choose(goes_on, target & TARGET_NODE, first), tokens[next]);
    return true;
}

static void find_matches(const struct trie *shared, const uint32_t *tokens, uint32_t count,
                         uint32_t *matches)
{
    const struct trie trie = {.buckets = shared->buckets, .bits = shared->bits};
    struct lane lanes[LANES_MAX];
    uint32_t lane_count = trie_lane_count(count);
    for (uint32_t i = 0; i < lane_count; i++) {
        uint32_t start = count * i / lane_count;
        lanes[i] = (struct lane){.start = start, .next = start + 1};
        matches[start] = 1U << MATCH_SHIFT | tokens[start];
        lane_aim(&trie, &lanes[i], tokens[start], tokens[start + 1]);
    }
    for (struct lane *end = lanes + lane_count; end > lanes;) {
        for (struct lane *lane = lanes; lane < end; lane++)
            __builtin_prefetch(lane->bucket);
        for (struct lane *lane = lanes; lane < end; lane++) {
            if (!lane_step(&trie, lane, tokens, matches))
                *lane = *--end;
        }
    }
}

uint32_t trie_parse(const struct trie *trie, uint32_t *tokens, uint32_t count, uint32_t *work,
                    uint32_t *entries, uint32_t *firsts)
{
    if (count == 0)
        return 0;
    memset(work, 0, count * sizeof *work);
    work[count] = UINT32_MAX;
    tokens[count] = TRIE_STOP;
    WIDE_OR(trie_find_matches_wide, find_matches)(trie, tokens, count, work);

    /* The entries that are inner nodes are listed in the part of `work` that has been read. */
    uint32_t entry_count = 0;
    uint32_t inner_count = 0;
    for (uint32_t at = 0; at < count; entry_count++) {
        uint32_t match = work[at];
        entries[entry_count] = match & TARGET_NODE;
        firsts[entry_count] = at;
        work[inner_count] = entry_count;
        inner_count += (match & TARGET_NODE) >= TRIE_FIRST_INNER;
        at += match >> MATCH_SHIFT;
    }
    for (uint32_t i = 0; i < inner_count; i++)
        entries[work[i]] = trie->aliases[entries[work[i]] - TRIE_FIRST_INNER];
    return entry_count;
}
