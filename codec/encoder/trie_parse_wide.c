/* The lanes of trie_parse.c, sixteen at a time.
 *
 * Scattered reads and writes are what costs here. So a lane carries the tokens at which it would
 * start again, and its matches are written after the round, when they are final.
 */
#include "codec/encoder/trie_parse.h"

#include "codec/simd/wide_lanes.h"

#ifdef CODEC_WIDE

enum {
    ROOM = LANES_MAX + WIDE_LANES
};

enum field {
    BUCKET, /* the byte offset of the one to try */
    CHECK,
    PROBES,  /* buckets that were tried for this key */
    START,   /* of the phrase being matched */
    NEXT,    /* the index of the token in the key */
    MATCH,   /* the longest so far */
    RESTART, /* the token after that match */
    SECOND,  /* and the one after it, once the lane has taken a step */
    BORDER,  /* where the next lane started: no other has been before that */
    FIELDS,
};

/* Past `count`, BUCKET holds offsets that are safe to read at. */
struct lanes {
    uint32_t fields[FIELDS][ROOM];
    uint32_t count;
};

/* The phrases that ended in a round. */
struct found {
    uint32_t starts[ROOM];
    uint32_t matches[ROOM];
    uint32_t count;
};

struct parse {
    const uint8_t *buckets;
    unsigned bits;
    const uint32_t *tokens;
    uint32_t *matches;
};

/* trie_key and trie_home. The top 32 of the 44 bits of their product are a sum of three parts. */
WIDE_INLINE void aim(const struct parse *parse, __m512i lane[FIELDS], __mmask16 chosen,
                     __m512i node, __m512i token)
{
    enum {
        LOW_BITS = TRIE_KEY_BITS - 32
    };
    __m512i low = _mm512_add_epi32(token, wide_all(1));
    __m512i of_node = _mm512_mullo_epi32(
        node, wide_all((uint32_t)(trie_key_spread << (TRIE_NUMBER_BITS - LOW_BITS))));
    __m512i of_token = _mm512_mullo_epi32(low, wide_all((uint32_t)(trie_key_spread >> LOW_BITS)));
    __m512i carry = _mm512_mullo_epi32(low, wide_all(trie_key_spread % (1 << LOW_BITS)));
    __m512i hash =
        _mm512_add_epi32(_mm512_add_epi32(of_node, of_token), _mm512_srli_epi32(carry, LOW_BITS));
    __m512i home = _mm512_srlv_epi32(hash, wide_all(32 - parse->bits));
    lane[BUCKET] = _mm512_mask_slli_epi32(lane[BUCKET], chosen, home, TRIE_BUCKET_SHIFT);
    lane[CHECK] =
        _mm512_mask_add_epi32(lane[CHECK], chosen, _mm512_slli_epi32(node, TRIE_NUMBER_BITS), low);
    lane[PROBES] = _mm512_maskz_mov_epi32((__mmask16)~chosen, lane[PROBES]);
}

_Static_assert(sizeof(struct trie_bucket) == 1 << TRIE_BUCKET_SHIFT,
               "offsets are made by shifting");

/* The target of each lane's edge, or 0. Moves the lanes that must try another bucket to that, and
 * takes them out of `*settled`. */
WIDE_INLINE __m512i try_buckets(const struct parse *parse, const uint32_t *offsets,
                                __m512i lane[FIELDS], __mmask16 *settled)
{
    /* x86 keeps loads in order, so a target is at least as new as its check. */
    struct wide_records checks = wide_load_records(parse->buckets, offsets, WIDE_PLAIN);
    atomic_signal_fence(memory_order_seq_cst);
    struct wide_records targets = wide_load_records(
        parse->buckets + offsetof(struct trie_bucket, targets), offsets, WIDE_PLAIN);
    /* A check of 0 would match a slot that is being filled. */
    __mmask16 sound = _mm512_test_epi32_mask(lane[CHECK], lane[CHECK]);
    __m512i target = _mm512_setzero_si512();
#pragma GCC unroll 4
    for (unsigned way = 0; way < TRIE_WAYS; way++)
        target = _mm512_mask_mov_epi32(
            target, _mm512_mask_cmpeq_epi32_mask(sound, checks.fields[way], lane[CHECK]),
            targets.fields[way]);

    __m512i last = checks.fields[TRIE_WAYS - 1];
    __mmask16 again = _mm512_mask_testn_epi32_mask(*settled, target, target);
    again = _mm512_mask_test_epi32_mask(again, last, last);
    again = _mm512_mask_cmplt_epu32_mask(again, lane[PROBES], wide_all(TRIE_PROBES_MAX - 1));
    lane[PROBES] = _mm512_add_epi32(lane[PROBES], wide_all(1));
    lane[BUCKET] = _mm512_mask_add_epi32(lane[BUCKET], again, lane[BUCKET],
                                         wide_all(sizeof(struct trie_bucket)));
    *settled &= (__mmask16)~again;
    return target;
}

/* trie_sign */
WIDE_INLINE __m512i signs_of(__m512i tokens)
{
    __m512i hash = _mm512_mullo_epi32(tokens, wide_all(trie_sign_spread));
    return _mm512_sllv_epi32(wide_all(1U << TARGET_SIGN_SHIFT), _mm512_srli_epi32(hash, 29));
}

/* Takes the edge to `target`, if there is one. `ahead` has the tokens from NEXT on. Returns the
 * lanes whose phrase can go no further. */
WIDE_INLINE __mmask16 follow(__m512i lane[FIELDS], __mmask16 settled, __m512i target,
                             const __m512i ahead[3])
{
    __m512i one = wide_all(1);
    __m512i length = _mm512_sub_epi32(lane[NEXT], lane[START]);
    __mmask16 first_step = _mm512_cmpeq_epi32_mask(length, one);
    lane[RESTART] = _mm512_mask_mov_epi32(lane[RESTART], first_step, ahead[0]);
    lane[SECOND] = _mm512_mask_mov_epi32(lane[SECOND], first_step, ahead[1]);

    __mmask16 entry = _mm512_test_epi32_mask(target, wide_all(TARGET_IS_ENTRY));
    lane[MATCH] = _mm512_mask_or_epi32(
        lane[MATCH], entry, _mm512_slli_epi32(_mm512_add_epi32(length, one), MATCH_SHIFT),
        target & wide_all(TARGET_NODE));
    lane[RESTART] = _mm512_mask_mov_epi32(lane[RESTART], entry, ahead[1]);
    lane[SECOND] = _mm512_mask_mov_epi32(lane[SECOND], entry, ahead[2]);
    return _mm512_mask_testn_epi32_mask(settled, target, signs_of(ahead[1]));
}

/* Starts the next phrase in the lanes whose phrase has ended. Returns the lanes that end
 * instead, because that phrase is known. */
WIDE_INLINE __mmask16 restart(const struct parse *parse, __m512i lane[FIELDS], __mmask16 ended)
{
    lane[START] = _mm512_mask_add_epi32(lane[START], ended, lane[START],
                                        _mm512_srli_epi32(lane[MATCH], MATCH_SHIFT));
    lane[NEXT] = _mm512_mask_mov_epi32(lane[NEXT], ended, lane[START]);
    lane[MATCH] =
        _mm512_mask_or_epi32(lane[MATCH], ended, lane[RESTART], wide_all(1U << MATCH_SHIFT));
    __mmask16 abroad = _mm512_mask_cmpge_epu32_mask(ended, lane[START], lane[BORDER]);
    if (!abroad)
        return 0;
    __m512i known =
        _mm512_mask_i32gather_epi32(_mm512_setzero_si512(), abroad, lane[START], parse->matches, 4);
    return _mm512_test_epi32_mask(known, known);
}

/* Tries one bucket in each of the sixteen lanes from `from`, and moves those that go on to `to`.
 * Returns their number. */
WIDE_INLINE uint32_t step(const struct parse *parse, struct lanes *lanes, uint32_t from,
                          uint32_t to, struct found *found)
{
    __mmask16 alive = wide_first(lanes->count - from);
    __m512i lane[FIELDS];
#pragma GCC unroll 16
    for (unsigned field = 0; field < FIELDS; field++)
        lane[field] = _mm512_loadu_si512(lanes->fields[field] + from);
    uint32_t token_offsets[WIDE_LANES];
    _mm512_storeu_si512(token_offsets, _mm512_maskz_slli_epi32(alive, lane[NEXT], 2));
    __asm__("" : "+m"(token_offsets)); /* see wide_prefetch */
    struct wide_records ahead = wide_load_records(parse->tokens, token_offsets, WIDE_PLAIN);

    __mmask16 settled = alive;
    __m512i target = try_buckets(parse, lanes->fields[BUCKET] + from, lane, &settled);
    __mmask16 ended = follow(lane, settled, target, ahead.fields);
    wide_append(found->starts + found->count, ended, lane[START]);
    found->count += wide_append(found->matches + found->count, ended, lane[MATCH]);
    alive &= (__mmask16)~restart(parse, lane, ended);
    lane[NEXT] = _mm512_mask_add_epi32(lane[NEXT], settled, lane[NEXT], wide_all(1));
    aim(parse, lane, settled,
        _mm512_mask_mov_epi32(target & wide_all(TARGET_NODE), ended, lane[RESTART]),
        _mm512_mask_mov_epi32(ahead.fields[1], ended, lane[SECOND]));

    uint32_t kept = 0;
#pragma GCC unroll 16
    for (unsigned field = 0; field < FIELDS; field++)
        kept = wide_append(lanes->fields[field] + to, alive, lane[field]);
    return kept;
}

static void start_lanes(const struct trie *trie, const uint32_t *tokens, uint32_t count,
                        struct lanes *lanes)
{
    uint32_t lane_count = trie_lane_count(count);
    uint32_t start = 0;
    for (uint32_t i = 0; i < lane_count; i++) {
        uint64_t key = trie_key(tokens[start], tokens[start + 1]);
        struct trie_bucket *home = trie_home(trie, key);
        __builtin_prefetch(home);
        lanes->fields[BUCKET][i] = (uint32_t)(home - trie->buckets) << TRIE_BUCKET_SHIFT;
        lanes->fields[CHECK][i] = (uint32_t)key;
        lanes->fields[PROBES][i] = 0;
        lanes->fields[START][i] = start;
        lanes->fields[NEXT][i] = start + 1;
        lanes->fields[MATCH][i] = 1U << MATCH_SHIFT | tokens[start];
        lanes->fields[BORDER][i] = start = count * (i + 1) / lane_count;
    }
    memset(lanes->fields[BUCKET] + lane_count, 0, WIDE_LANES * sizeof(uint32_t));
    lanes->count = lane_count;
}

WIDE void trie_find_matches_wide(const struct trie *trie, const uint32_t *tokens, uint32_t count,
                                 uint32_t *matches)
{
    const struct parse parse = {(const uint8_t *)trie->buckets, trie->bits, tokens, matches};
    _Alignas(64) struct lanes lanes;
    struct found found;
    start_lanes(trie, tokens, count, &lanes);
    while (lanes.count > 0) {
        uint32_t kept = 0;
        found.count = 0;
        for (uint32_t from = 0; from < lanes.count; from += WIDE_LANES) {
            const uint32_t *offsets = lanes.fields[BUCKET] + kept;
            kept += step(&parse, &lanes, from, kept, &found);
            wide_prefetch(parse.buckets, offsets);
        }
        lanes.count = kept;
        for (uint32_t i = 0; i < found.count; i++)
            matches[found.starts[i]] = found.matches[i];
    }
}

#endif
