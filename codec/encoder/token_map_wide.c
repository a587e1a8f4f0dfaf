/* The passes of token_map_find.c over short tokens, sixteen at a time. */
#include "codec/encoder/token_map_table.h"

#include "codec/simd/wide_lanes.h"

#ifdef CODEC_WIDE

enum {
    SLOT_SHIFT = 4,
    KEY_FIELDS = SHORT_MAX / sizeof(uint32_t),
};

_Static_assert(sizeof(struct token_map_slot) == 1 << SLOT_SHIFT, "a slot is one record");

/* A lookup starts with the four fields of the slot that it seeks, less the number. */
enum field {
    MARK = KEY_FIELDS,
    SLOT, /* the byte offset of the one to try */
    INDEX,
    FIELDS,
};

/* The tokens that are still being looked for. */
struct lookups {
    uint32_t fields[FIELDS][BATCH + WIDE_LANES];
    uint32_t count;
};

WIDE_INLINE __m512i times(__m512i values, uint64_t factor)
{
    return _mm512_mullo_epi32(values, wide_all((uint32_t)factor));
}

/* The high half of short_hash. */
WIDE_INLINE __m512i hash_keys(const __m512i key[KEY_FIELDS])
{
    __m512i head = wide_all((uint32_t)head_spread), tail = wide_all((uint32_t)tail_spread);
    __m512i even = _mm512_add_epi64(_mm512_mul_epu32(key[0], head), _mm512_mul_epu32(key[2], tail));
    __m512i odd = _mm512_add_epi64(_mm512_mul_epu32(_mm512_srli_epi64(key[0], 32), head),
                                   _mm512_mul_epu32(_mm512_srli_epi64(key[2], 32), tail));
    return _mm512_add_epi32(
        _mm512_add_epi32(wide_high_halves(even, odd), times(key[0], head_spread >> 32)),
        _mm512_add_epi32(times(key[1], head_spread), times(key[2], tail_spread >> 32)));
}

/* Makes lookups of sixteen tokens, and returns the lanes that have a long one. Those, and the
 * lanes past the last token, get an empty key. */
WIDE_INLINE __mmask16 aim(const struct token_map *map, const struct tokenizer *tokenizer,
                          uint32_t index, __m512i lookup[FIELDS])
{
    __m512i sizes = _mm512_maskz_sub_epi32(wide_first(tokenizer->count - index),
                                           _mm512_loadu_si512(tokenizer->ends + index),
                                           _mm512_loadu_si512(tokenizer->starts + index));
    __mmask16 longs = _mm512_cmpgt_epu32_mask(sizes, wide_all(SHORT_MAX));
    sizes = _mm512_maskz_mov_epi32((__mmask16)~longs, sizes);
    struct wide_records text =
        wide_load_records(tokenizer->text, tokenizer->starts + index, WIDE_PLAIN);
    __m512i bits = _mm512_slli_epi32(sizes, 3);
#pragma GCC unroll 3
    for (unsigned field = 0; field < KEY_FIELDS; field++) {
        lookup[field] = text.fields[field] & ~_mm512_sllv_epi32(wide_all(UINT32_MAX), bits);
        bits = _mm512_subs_epu16(bits, wide_all(32));
    }
    lookup[MARK] = _mm512_slli_epi32(sizes, SIZE_SHIFT);
    lookup[SLOT] = _mm512_slli_epi32(_mm512_srlv_epi32(hash_keys(lookup), wide_all(32 - map->bits)),
                                     SLOT_SHIFT);
    lookup[INDEX] = wide_from(index);
    return longs;
}

/* Tries the slots of the sixteen lookups from `from`, and gives their numbers so far. Those that
 * must try the next slot move to `*to`, which is advanced. */
WIDE_INLINE __m512i probe(const struct token_map *map, struct lookups *lookups, uint32_t from,
                          uint32_t *to)
{
    __m512i lookup[FIELDS];
#pragma GCC unroll 8
    for (unsigned field = 0; field < FIELDS; field++)
        lookup[field] = _mm512_loadu_si512(lookups->fields[field] + from);
    struct wide_records slots =
        wide_load_records(map->slots, lookups->fields[SLOT] + from, WIDE_ATOMIC);
    __m512i differs = (slots.fields[0] ^ lookup[0]) | (slots.fields[1] ^ lookup[1]) |
                      (slots.fields[2] ^ lookup[2]);
    __m512i numbers = _mm512_mask_min_epu32(
        wide_all(TOKEN_MAP_UNKNOWN), _mm512_testn_epi32_mask(differs, differs),
        slots.fields[MARK] ^ lookup[MARK], wide_all(TOKEN_MAP_UNKNOWN));

    __mmask16 again = _mm512_mask_cmpeq_epi32_mask(wide_first(lookups->count - from), numbers,
                                                   wide_all(TOKEN_MAP_UNKNOWN));
    again = _mm512_mask_test_epi32_mask(again, slots.fields[MARK], slots.fields[MARK]);
    again = _mm512_mask_test_epi32_mask(again, lookup[MARK], lookup[MARK]);
    lookup[SLOT] = _mm512_add_epi32(lookup[SLOT], wide_all(1 << SLOT_SHIFT)) &
                   wide_all((1U << SLOT_SHIFT << map->bits) - 1);
    uint32_t kept = 0;
#pragma GCC unroll 8
    for (unsigned field = 0; field < FIELDS; field++)
        kept = wide_append(lookups->fields[field] + *to, again, lookup[field]);
    *to += kept;
    return numbers;
}

/* Goes on with the lookups that their first slot did not settle. */
WIDE_INLINE void probe_further(const struct token_map *map, struct lookups *lookups,
                               uint32_t *numbers)
{
    while (lookups->count > 0) {
        for (uint32_t i = 0; i < lookups->count; i++)
            __builtin_prefetch((const uint8_t *)map->slots + lookups->fields[SLOT][i]);
        uint32_t kept = 0;
        for (uint32_t from = 0; from < lookups->count; from += WIDE_LANES) {
            __m512i indexes = _mm512_loadu_si512(lookups->fields[INDEX] + from);
            _mm512_mask_i32scatter_epi32(numbers, wide_first(lookups->count - from), indexes,
                                         probe(map, lookups, from, &kept), 4);
        }
        lookups->count = kept;
    }
}

WIDE uint32_t token_map_find_shorts_wide(const struct token_map *map,
                                         const struct tokenizer *tokenizer, uint32_t first,
                                         uint32_t *numbers, uint32_t *longs)
{
    const struct token_map table = {.slots = map->slots, .bits = map->bits};
    _Alignas(64) struct lookups lookups;
    uint32_t count = batch_size(tokenizer->count - first);
    uint32_t long_count = 0;
    for (uint32_t at = 0; at < count; at += WIDE_LANES) {
        __m512i lookup[FIELDS];
        __mmask16 is_long = aim(&table, tokenizer, first + at, lookup);
        long_count += wide_append(longs + long_count, is_long, lookup[INDEX]);
#pragma GCC unroll 8
        for (unsigned field = 0; field < FIELDS; field++)
            _mm512_storeu_si512(lookups.fields[field] + at, lookup[field]);
        wide_prefetch(table.slots, lookups.fields[SLOT] + at);
    }
    lookups.count = count;
    uint32_t kept = 0;
    for (uint32_t at = 0; at < count; at += WIDE_LANES)
        _mm512_mask_storeu_epi32(numbers + first + at, wide_first(count - at),
                                 probe(&table, &lookups, at, &kept));
    lookups.count = kept;
    probe_further(&table, &lookups, numbers);
    return long_count;
}

WIDE uint32_t token_map_list_unknown_wide(const uint32_t *numbers, uint32_t count,
                                          uint32_t *unknown)
{
    uint32_t unknown_count = 0;
    for (uint32_t at = 0; at < count; at += WIDE_LANES) {
        __m512i some = _mm512_maskz_loadu_epi32(wide_first(count - at), numbers + at);
        __mmask16 chosen = _mm512_cmpeq_epi32_mask(some, wide_all(TOKEN_MAP_UNKNOWN));
        unknown_count += wide_append(unknown + unknown_count, chosen, wide_from(at));
    }
    return unknown_count;
}

#endif
