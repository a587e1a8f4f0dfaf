/* How the edges of a trie lie in its table: what building and parsing share.
 *
 * An edge is a 44-bit key (node, token) and a target. A slot keeps only the low 32 bits of the key,
 * and is still exact. A key's bucket is the top bits of the key times an odd number, modulo 2^44,
 * so two keys with the same low bits start a multiple of 2^(bits - 12) buckets apart. That is at
 * least TRIE_PROBES_MAX, further than any edge lies from its own start.
 */
#ifndef CODEC_ENCODER_TRIE_TABLE_H
#define CODEC_ENCODER_TRIE_TABLE_H

#include "codec/byte_masks.h"
#include "codec/encoder/trie.h"

enum {
    TRIE_NODE_BITS = 23,
    TRIE_KEY_BITS = TRIE_NODE_BITS + TRIE_NUMBER_BITS,
    TRIE_PROBES_MAX = 8,
    TRIE_BITS_MIN = 15,
    TRIE_WAYS = 4,
    TRIE_BUCKET_SHIFT = 5, /* a bucket has 2^5 bytes */
    TRIE_FIRST_INNER = 1 << TRIE_NUMBER_BITS,

    /* A target is a node, a flag, and the trie_sign of every token that leads on from the node.
     * The signs spare most lookups that would fail, each of them a cache miss. */
    TARGET_NODE = (1 << TRIE_NODE_BITS) - 1,
    TARGET_IS_ENTRY = 1 << TRIE_NODE_BITS,
    TARGET_SIGN_SHIFT = TRIE_NODE_BITS + 1,
};

/* Odd numbers that spread the keys, modulo 2^44, and the signs. */
static const uint64_t trie_key_spread = 0x9E3779B97F5;
static const uint32_t trie_sign_spread = 0x9E3779B1;

/* Slots fill from the first, and are never emptied. */
struct trie_bucket {
    _Atomic uint32_t checks[TRIE_WAYS]; /* written last; 0 in an empty slot */
    _Atomic uint32_t targets[TRIE_WAYS];
};

/* A key whose low 32 bits are 0 cannot be stored. Only TRIE_STOP gives one. */
static inline uint64_t trie_key(uint32_t node, uint32_t token)
{
    return ((uint64_t)node << TRIE_NUMBER_BITS | token) + 1;
}

static inline uint32_t trie_sign(uint32_t token)
{
    return 1U << TARGET_SIGN_SHIFT << (token * trie_sign_spread >> 29);
}

/* The first bucket to probe. The table has TRIE_PROBES_MAX more at its end, and does not wrap. */
static inline struct trie_bucket *trie_home(const struct trie *trie, uint64_t key)
{
    const uint64_t spread = trie_key_spread << (64 - TRIE_KEY_BITS);
    return &trie->buckets[key * spread >> (64 - trie->bits)];
}

/* The target of the edge with this check, or 0. */
static inline uint32_t trie_bucket_target(struct trie_bucket *bucket, uint32_t check)
{
#ifdef CODEC_SSE2
    /* x86 keeps loads in order, which is all that the acquires below ask for. */
    __m128i checks = _mm_load_si128((const __m128i *)bucket->checks);
    atomic_signal_fence(memory_order_seq_cst);
    __m128i targets = _mm_load_si128((const __m128i *)bucket->targets);
    targets = _mm_and_si128(targets, _mm_cmpeq_epi32(checks, _mm_set1_epi32((int)check)));
    targets = _mm_or_si128(targets, _mm_shuffle_epi32(targets, 0x4E));
    return (uint32_t)_mm_cvtsi128_si32(_mm_or_si128(targets, _mm_shuffle_epi32(targets, 0xB1)));
#else
    uint32_t target = 0;
    for (size_t way = 0; way < TRIE_WAYS; way++) {
        bool same = atomic_load_explicit(&bucket->checks[way], memory_order_acquire) == check;
        target |=
            atomic_load_explicit(&bucket->targets[way], memory_order_acquire) & -(uint32_t)same;
    }
    return target;
#endif
}

#endif
