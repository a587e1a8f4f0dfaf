#include "codec/encoder/trie.h"

#include "codec/byte_masks.h"
#include "codec/pages.h"

#include <errno.h>
#include <stdlib.h>

/* An edge is a 44-bit key (node, token) and its target. A slot keeps only the low 32 bits of the
 * key, and is still exact: a bucket is the top bits of the key times an odd number, modulo 2^44, so
 * two keys with the same low bits start a multiple of 2^(bits - 12) buckets apart. That is at least
 * PROBES_MAX, further than any edge lies from its own start. */
enum {
    NODE_BITS = 23,
    KEY_BITS = NODE_BITS + TRIE_NUMBER_BITS,
    PROBES_MAX = 8,
    BITS_MIN = 15,
    BITS_MAX = 21,
    WAYS = 4,

    NODE_MASK = (1 << NODE_BITS) - 1,
    FIRST_INNER = 1 << TRIE_NUMBER_BITS,
    INNER_MAX = (1 << NODE_BITS) - FIRST_INNER,
    /* A target is a node and these flags. */
    IS_ENTRY = 1 << NODE_BITS,
    IS_EDGE = 2 << NODE_BITS,

    /* A match is a node, and above it the number of its tokens. */
    MATCH_SHIFT = 24,
    LANES_MAX = 24,
    LANE_TOKENS_MIN = 24,
};

struct trie_bucket {
    _Atomic uint32_t checks[WAYS]; /* written last; 0 in an empty slot */
    _Atomic uint32_t targets[WAYS];
};

static inline uint64_t edge_key(uint32_t node, uint32_t token)
{
    return ((uint64_t)node << TRIE_NUMBER_BITS | token) + 1;
}

static inline size_t home(unsigned bits, uint64_t key)
{
    return (size_t)(key * ((uint64_t)0x9E3779B97F5 << (64 - KEY_BITS)) >> (64 - bits));
}

static size_t buckets_size(unsigned bits)
{
    return sizeof(struct trie_bucket) << bits;
}

/* The slot of an edge, or else the empty one that it would take. NULL if there is neither. */
static _Atomic uint32_t *find_slot(const struct trie *trie, uint64_t key, bool *found)
{
    size_t mask = ((size_t)1 << trie->bits) - 1;
    size_t index = home(trie->bits, key);
    *found = false;
    for (size_t probe = 0; probe < PROBES_MAX && (uint32_t)key; probe++) {
        struct trie_bucket *bucket = &trie->buckets[(index + probe) & mask];
        for (size_t way = 0; way < WAYS; way++) {
            uint32_t check = atomic_load_explicit(&bucket->checks[way], memory_order_acquire);
            *found = check == (uint32_t)key;
            if (*found || !check)
                return &bucket->checks[way];
        }
    }
    return NULL;
}

static inline _Atomic uint32_t *slot_target(_Atomic uint32_t *check)
{
    return check + WAYS;
}

/* The target of an edge, or 0. */
static uint32_t follow(const struct trie *trie, uint64_t key)
{
    bool found;
    _Atomic uint32_t *slot = find_slot(trie, key, &found);
    return found ? atomic_load_explicit(slot_target(slot), memory_order_acquire) : 0;
}

/* Lists the tokens and escapes of an entry, and returns their number. */
static size_t list_tokens(const struct vocab_link *links, uint32_t number,
                          uint32_t tokens[VOCAB_PHRASE_MAX])
{
    uint32_t waiting[VOCAB_PHRASE_MAX];
    size_t depth = 0;
    size_t count = 0;
    for (;;) {
        for (; vocab_link_is_phrase(links[number]); number = links[number].left)
            waiting[depth++] = links[number].right;
        tokens[count++] = number;
        if (depth == 0)
            return count;
        number = waiting[--depth];
    }
}

static uint32_t node_of(const struct trie *trie, const struct vocab_link *links, uint32_t number)
{
    return vocab_link_is_phrase(links[number]) ? trie->nodes[number] : number;
}

static size_t edges_max(unsigned bits)
{
    return ((size_t)WAYS << bits) / 8 * 5;
}

static bool has_room(const struct trie *trie)
{
    return trie->edge_count + VOCAB_PHRASE_MAX <= edges_max(trie->bits) &&
           trie->inner_count + VOCAB_PHRASE_MAX <= INNER_MAX;
}

bool trie_is_crowded(const struct trie *trie)
{
    return trie->bits < BITS_MAX && trie->edge_count > edges_max(trie->bits) / 4 * 3;
}

/* The slot of the last edge of a phrase, if the trie has all its edges. */
static _Atomic uint32_t *find_phrase(const struct trie *trie, const struct vocab_link *links,
                                     struct vocab_link link)
{
    uint32_t tokens[VOCAB_PHRASE_MAX];
    size_t count = list_tokens(links, link.right, tokens);
    uint32_t node = node_of(trie, links, link.left);
    _Atomic uint32_t *target = NULL;
    for (size_t i = 0; i < count; i++) {
        bool found;
        _Atomic uint32_t *slot = find_slot(trie, edge_key(node, tokens[i]), &found);
        if (!found)
            return NULL;
        target = slot_target(slot);
        node = atomic_load_explicit(target, memory_order_relaxed) & NODE_MASK;
    }
    return target;
}

bool trie_wants(const struct trie *trie, const struct vocab_link *links, struct vocab_link link)
{
    if (!has_room(trie) || node_of(trie, links, link.left) == TRIE_STOP)
        return false;
    _Atomic uint32_t *target = find_phrase(trie, links, link);
    return !target || !(*target & IS_ENTRY);
}

void trie_hide(struct trie *trie, const struct vocab_link *links, uint32_t number)
{
    _Atomic uint32_t *target = find_phrase(trie, links, links[number]);
    if (!target)
        return;
    uint32_t node = *target & NODE_MASK;
    if (node == number || (node >= FIRST_INNER && trie->aliases[node - FIRST_INNER] == number))
        atomic_store_explicit(target, node | IS_EDGE, memory_order_release);
}

/* Follows an edge, making it if need be, and returns its node or TRIE_STOP. Unless `entry` is
 * TRIE_STOP, the node stands for it from now on, if it stood for no other. */
static uint32_t extend(struct trie *trie, uint64_t key, uint32_t entry)
{
    bool found;
    _Atomic uint32_t *slot = find_slot(trie, key, &found);
    if (!slot)
        return TRIE_STOP;
    uint32_t target = atomic_load_explicit(slot_target(slot), memory_order_relaxed);
    if (!found) {
        target = entry == TRIE_STOP ? FIRST_INNER + trie->inner_count++ : entry | IS_ENTRY;
        atomic_store_explicit(slot_target(slot), target | IS_EDGE, memory_order_release);
        atomic_store_explicit(slot, (uint32_t)key, memory_order_release);
        trie->edge_count++;
    } else if (entry != TRIE_STOP && !(target & IS_ENTRY) && (target & NODE_MASK) >= FIRST_INNER) {
        trie->aliases[(target & NODE_MASK) - FIRST_INNER] = entry;
        atomic_store_explicit(slot_target(slot), target | IS_ENTRY, memory_order_release);
    }
    return target & NODE_MASK;
}

void trie_add(struct trie *trie, const struct vocab_link *links, uint32_t number)
{
    uint32_t tokens[VOCAB_PHRASE_MAX];
    size_t count = list_tokens(links, links[number].right, tokens);
    uint32_t node = has_room(trie) ? node_of(trie, links, links[number].left) : TRIE_STOP;
    for (size_t i = 0; i < count && node != TRIE_STOP; i++)
        node = extend(trie, edge_key(node, tokens[i]), i + 1 == count ? number : TRIE_STOP);
    trie->nodes[number] = node;
}

void trie_free(struct trie *trie)
{
    pages_unmap(trie->buckets, buckets_size(trie->bits));
    pages_unmap(trie->aliases, INNER_MAX * sizeof *trie->aliases);
    pages_unmap(trie->nodes, FIRST_INNER * sizeof *trie->nodes);
    *trie = (struct trie){0};
}

/* Lists the phrases from the shortest up, which puts each after its parts and its prefixes. */
static size_t order_phrases(const struct vocab_link *links, const struct vocab_packed_shape *shapes,
                            uint32_t count, uint32_t *order)
{
    uint32_t places[VOCAB_PHRASE_MAX + 2] = {0};
    for (uint32_t i = 0; i < count; i++)
        places[shapes[i].plain_size + shapes[i].escapes + 1] += vocab_link_is_phrase(links[i]);
    for (size_t size = 0; size <= VOCAB_PHRASE_MAX; size++)
        places[size + 1] += places[size];
    for (uint32_t i = 0; i < count; i++) {
        if (vocab_link_is_phrase(links[i]))
            order[places[shapes[i].plain_size + shapes[i].escapes]++] = i;
    }
    return places[VOCAB_PHRASE_MAX + 1];
}

/* Each phrase adds at most one edge for each token of its right part. Uses `lengths` as it likes.
 */
static size_t most_edges(const struct vocab_link *links, const uint32_t *order, size_t phrase_count,
                         uint32_t *lengths)
{
    size_t edges = 0;
    for (size_t i = 0; i < phrase_count; i++) {
        struct vocab_link link = links[order[i]];
        lengths[order[i]] = lengths[link.left] + lengths[link.right] + 1;
        edges += lengths[link.right] + 1;
    }
    return edges;
}

int trie_build(struct trie *trie, const struct vocab_link *links,
               const struct vocab_packed_shape *shapes, uint32_t count)
{
    unsigned bits = trie->buckets && trie_is_crowded(trie) ? trie->bits + 1 : BITS_MIN;
    trie_free(trie);
    uint32_t *order = calloc((size_t)count + 1, sizeof *order);
    trie->aliases = pages_map(INNER_MAX * sizeof *trie->aliases);
    trie->nodes = pages_map(FIRST_INNER * sizeof *trie->nodes);
    if (order && trie->aliases && trie->nodes) {
        size_t phrase_count = order_phrases(links, shapes, count, order);
        size_t edges = most_edges(links, order, phrase_count, trie->nodes);
        while (bits < BITS_MAX && edges > edges_max(bits) / 4 * 3)
            bits++;
        trie->bits = bits;
        trie->buckets = pages_map(buckets_size(bits));
        for (size_t i = 0; trie->buckets && i < phrase_count; i++)
            trie_add(trie, links, order[i]);
    }
    free(order);
    if (trie->buckets)
        return 0;
    trie_free(trie);
    return -ENOMEM;
}

/* Parsing is a chain of cache misses, each waiting for the one before. So several lanes start at
 * even distances and take turns, each fetching its next bucket while the others work. A lane ends
 * when it comes to a token at which another has started a phrase; from there on they would agree.
 * The result is what one lane alone would find. */
struct lane {
    const struct trie_bucket *bucket;
    uint64_t key;
    uint32_t start; /* of the phrase being matched */
    uint32_t next;  /* the token in `key` */
};

static inline uint32_t lane_follow(const struct trie *trie, const struct lane *lane)
{
#if defined(CODEC_SSE2) && !defined(__SANITIZE_THREAD__)
    /* x86 keeps loads in order, which is all that the acquire in follow() asks for. */
    __m128i checks = _mm_load_si128((const __m128i *)lane->bucket->checks);
    __m128i same = _mm_cmpeq_epi32(checks, _mm_set1_epi32((int)lane->key));
    atomic_signal_fence(memory_order_seq_cst);
    __m128i targets = _mm_and_si128(same, _mm_load_si128((const __m128i *)lane->bucket->targets));
    targets = _mm_or_si128(targets, _mm_shuffle_epi32(targets, 0x4E));
    uint32_t target =
        (uint32_t)_mm_cvtsi128_si32(_mm_or_si128(targets, _mm_shuffle_epi32(targets, 0xB1)));
    uint32_t last = atomic_load_explicit(&lane->bucket->checks[WAYS - 1], memory_order_relaxed);
    if (__builtin_expect(((target == 0) & (last != 0)) | ((uint32_t)lane->key == 0), 0))
        return follow(trie, lane->key);
    return target;
#else
    return follow(trie, lane->key);
#endif
}

static inline void lane_aim(const struct trie *trie, struct lane *lane, uint32_t node,
                            uint32_t token)
{
    lane->key = edge_key(node, token);
    lane->bucket = &trie->buckets[home(trie->bits, lane->key)];
    __builtin_prefetch(lane->bucket);
}

/* `if_set` where `mask` is all ones, `if_clear` where it is 0. Compilers would make a branch. */
static inline uint32_t choose(uint32_t mask, uint32_t if_set, uint32_t if_clear)
{
    return if_clear ^ ((if_set ^ if_clear) & mask);
}

/* Takes one edge, or starts the next phrase. Returns false if the lane has ended. */
static inline bool lane_step(const struct trie *trie, struct lane *lane, const uint32_t *tokens,
                             uint32_t *matches)
{
    uint32_t target = lane_follow(trie, lane);
    uint32_t hit = -(uint32_t)(target != 0);
    uint32_t longer = (lane->next + 1 - lane->start) << MATCH_SHIFT | (target & NODE_MASK);
    uint32_t match = choose(-(target >> NODE_BITS & 1), longer, matches[lane->start]);
    matches[lane->start] = match;

    uint32_t after = lane->start + (match >> MATCH_SHIFT);
    if (__builtin_expect(matches[after] & ~hit, 0))
        return false;
    uint32_t first = tokens[after];
    matches[after] |= (1U << MATCH_SHIFT | first) & ~hit;
    lane->start = choose(hit, lane->start, after);
    lane->next = choose(hit, lane->next, after) + 1;
    lane_aim(trie, lane, choose(hit, target & NODE_MASK, first), tokens[lane->next]);
    return true;
}

static void find_matches(struct trie trie, const uint32_t *tokens, uint32_t count,
                         uint32_t *matches)
{
    struct lane lanes[LANES_MAX];
    uint32_t lane_count = count / LANE_TOKENS_MIN + 1;
    if (lane_count > LANES_MAX)
        lane_count = LANES_MAX;
    for (uint32_t i = 0; i < lane_count; i++) {
        uint32_t start = count / lane_count * i;
        lanes[i] = (struct lane){.start = start, .next = start + 1};
        matches[start] = 1U << MATCH_SHIFT | tokens[start];
        lane_aim(&trie, &lanes[i], tokens[start], tokens[start + 1]);
    }
    for (struct lane *end = lanes + lane_count; end > lanes;) {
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
    find_matches(*trie, tokens, count, work);

    uint32_t entry_count = 0;
    for (uint32_t at = 0; at < count; at += work[at] >> MATCH_SHIFT) {
        uint32_t node = work[at] & NODE_MASK;
        entries[entry_count] = node < FIRST_INNER ? node : trie->aliases[node - FIRST_INNER];
        firsts[entry_count++] = at;
    }
    return entry_count;
}
