/* The kernels for AVX2, whose byte shuffle looks up 16 entries: half a byte at a time. */
#include "codec/simd/byte_filter.h"

#ifdef __x86_64__

#include <immintrin.h>

#define TARGET __attribute__((target("avx2,bmi,popcnt")))
#define INLINE static inline __attribute__((always_inline)) TARGET

enum {
    STRIDE = 64,
    ROUND = 64, /* strides that are tested before any offsets are listed; most have none */
    RANK_STRIDE = 16,
};

INLINE __m256i load(const uint8_t *at)
{
    return _mm256_loadu_si256((const __m256i *)at);
}

INLINE __m256i look_up(const uint8_t table[16], __m256i nibbles)
{
    __m128i entries = _mm_loadu_si128((const __m128i *)table);
    return _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(entries), nibbles);
}

INLINE __m256i allowing(const uint8_t tables[2][16], __m256i bytes, bool low_only)
{
    __m256i nibble = _mm256_set1_epi8(15), low = look_up(tables[0], bytes & nibble);
    if (low_only)
        return low;
    return low & look_up(tables[1], _mm256_srli_epi16(bytes, 4) & nibble);
}

/* One bit for each of the 32 offsets from `at` on. */
INLINE uint32_t passing(const struct byte_filter *filter, unsigned groups, bool coarse,
                        const uint8_t *at)
{
    __m256i first = load(at - 2), second = load(at - 1), third = load(at);
    /* gcc would repeat each load for every use. */
    __asm__("" : "+x"(first), "+x"(second), "+x"(third));
    __m256i buckets = _mm256_setzero_si256();
#pragma GCC unroll 4
    for (unsigned group = 0; group < groups; group++)
        buckets |= allowing(filter->nibbles[group][0], first, coarse) &
                   allowing(filter->nibbles[group][1], second, false) &
                   allowing(filter->nibbles[group][2], third, coarse);
    return ~(uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(buckets, _mm256_setzero_si256()));
}

INLINE uint64_t passing_stride(const struct byte_filter *filter, unsigned groups, bool coarse,
                               const uint8_t *at)
{
    return passing(filter, groups, coarse, at) | (uint64_t)passing(filter, groups, coarse, at + 32)
                                                     << 32;
}

/* Writes four offsets at a time, needed or not, which keeps the loop predictable. */
INLINE size_t put_offsets(uint64_t bits, size_t base, uint16_t *offsets)
{
    size_t count = (size_t)_mm_popcnt_u64(bits);
    for (; bits; offsets += 4) {
#pragma GCC unroll 4
        for (size_t i = 0; i < 4; i++) {
            offsets[i] = (uint16_t)(base + _tzcnt_u64(bits));
            bits = _blsr_u64(bits);
        }
    }
    return count;
}

INLINE size_t filter_groups(const struct byte_filter *restrict filter, unsigned groups, bool coarse,
                            const uint8_t *data, size_t at, size_t size, uint16_t *restrict offsets)
{
    size_t count = 0;
    while (size - at >= STRIDE) {
        uint64_t masks[ROUND + 1];
        size_t bases[ROUND + 1], occupied = 0;
        size_t last = size - at > ROUND * STRIDE ? at + (ROUND - 1) * STRIDE : size - STRIDE;
        for (; at <= last; at += STRIDE) {
            __builtin_prefetch(data + at + FILTER_READ_AHEAD);
            uint64_t bits = passing_stride(filter, groups, coarse, data + at);
            masks[occupied] = bits;
            bases[occupied] = at;
            occupied += bits != 0;
        }
        for (size_t i = 0; i < occupied; i++)
            count += put_offsets(masks[i], bases[i], offsets + count);
    }
    if (at < size) {
        /* The last stride overlaps the one before it. */
        uint64_t bits = passing_stride(filter, groups, coarse, data + size - STRIDE);
        count += put_offsets(bits >> (STRIDE - (size - at)), at, offsets + count);
    }
    return count;
}

TARGET static size_t filter_bytes(const struct byte_filter *filter, const uint8_t *data,
                                  size_t from, size_t size, uint16_t *offsets)
{
    if (size - from < STRIDE)
        return kernels_portable()->filter(filter, data, from, size, offsets);
    switch (filter->groups) {
    case 1:
        return filter->is_coarse ? filter_groups(filter, 1, true, data, from, size, offsets)
                                 : filter_groups(filter, 1, false, data, from, size, offsets);
    case 2:
        return filter_groups(filter, 2, false, data, from, size, offsets);
    case 3:
        return filter_groups(filter, 3, false, data, from, size, offsets);
    default:
        return filter_groups(filter, FILTER_GROUPS, false, data, from, size, offsets);
    }
}

/* Gathers of eight lanes are no faster than plain loads on many processors. */
static size_t keep_members(struct dense_code code, struct rank_bits set, const uint8_t *codewords,
                           uint16_t *offsets, size_t count)
{
    return kernels_portable()->members(code, set, codewords, offsets, count);
}

/* The numbers of the set bits of each byte value, one per byte. */
#define WITH_BIT(value, bit, higher)                                                               \
    ((higher) << 8 * ((value) >> (bit)&1) | (bit) * ((value) >> (bit)&1))
#define WITH_PAIR(value, bit, higher) WITH_BIT(value, bit, WITH_BIT(value, (bit) + 1, higher))
#define SET_BITS(value)                                                                            \
    WITH_PAIR(value, 0, WITH_PAIR(value, 2, WITH_PAIR(value, 4, WITH_PAIR(value, 6, 0ULL))))
#define FOUR(value)                                                                                \
    SET_BITS(value), SET_BITS((value) + 1), SET_BITS((value) + 2), SET_BITS((value) + 3)
#define SIXTEEN(value) FOUR(value), FOUR((value) + 4), FOUR((value) + 8), FOUR((value) + 12)
#define SIXTY_FOUR(value)                                                                          \
    SIXTEEN(value), SIXTEEN((value) + 16), SIXTEEN((value) + 32), SIXTEEN((value) + 48)
static const uint64_t set_bits[256] = {SIXTY_FOUR(0U), SIXTY_FOUR(64U), SIXTY_FOUR(128U),
                                       SIXTY_FOUR(192U)};

/* What each of 16 bytes would add to a rank, if it were a stopper: `high` times c * s, `middle`
 * times s, and `low`. */
struct rank_parts {
    __m128i high, middle, low;
    unsigned stoppers;
};

INLINE __m128i continuers_in(struct dense_code code, __m128i bytes)
{
    return _mm_cmpeq_epi8(_mm_min_epu8(bytes, _mm_set1_epi8((char)(code.c - 1))), bytes);
}

INLINE struct rank_parts digits_at(struct dense_code code, const uint8_t *at)
{
    __m128i first = _mm_loadu_si128((const __m128i *)(at - 2));
    __m128i second = _mm_loadu_si128((const __m128i *)(at - 1));
    __m128i third = _mm_loadu_si128((const __m128i *)at), one = _mm_set1_epi8(1);
    __m128i two = continuers_in(code, second), three = continuers_in(code, first) & two;
    return (struct rank_parts){_mm_add_epi8(first, one) & three, _mm_add_epi8(second, one) & two,
                               _mm_sub_epi8(third, _mm_set1_epi8((char)code.c)),
                               ~(unsigned)_mm_movemask_epi8(continuers_in(code, third)) & 0xffff};
}

/* Writes the ranks of the stoppers among the eight bytes from `first` on. c * s + s is below 2^15.
 */
INLINE uint32_t *put_half(struct dense_code code, struct rank_parts digits, unsigned first,
                          uint32_t *ranks)
{
    unsigned stoppers = digits.stoppers >> first & 0xff;
    __m128i order = _mm_cvtepu8_epi16(_mm_loadl_epi64((const __m128i *)&set_bits[stoppers])) |
                    _mm_set1_epi16((short)(0x8000 | first));
    __m128i high = _mm_shuffle_epi8(digits.high, order);
    __m128i rest = _mm_add_epi16(
        _mm_mullo_epi16(_mm_shuffle_epi8(digits.middle, order), _mm_set1_epi16((short)code.s)),
        _mm_shuffle_epi8(digits.low, order));
    __m128i weights = _mm_set1_epi32((int)(code.c * code.s << 16 | 1));
    _mm_storeu_si128((__m128i *)ranks, _mm_madd_epi16(_mm_unpacklo_epi16(rest, high), weights));
    _mm_storeu_si128((__m128i *)ranks + 1, _mm_madd_epi16(_mm_unpackhi_epi16(rest, high), weights));
    return ranks + _mm_popcnt_u32(stoppers);
}

INLINE uint32_t *put_ranks(struct dense_code code, struct rank_parts digits, uint32_t *ranks)
{
    return put_half(code, digits, 8, put_half(code, digits, 0, ranks));
}

/* In halves of vectors, since shuffles do not cross from one half to the other. */
TARGET static size_t decode_ranks(struct dense_code code, struct bytes codewords, uint32_t *ranks)
{
    const uint8_t *data = codewords.data;
    if (codewords.size < 2 + RANK_STRIDE)
        return kernels_portable()->ranks(code, codewords, ranks);
    uint32_t *out = ranks;
    *out = dense_rank(code, 255, 255, data[0]);
    out += data[0] >= code.c;
    *out = dense_rank(code, 255, data[0], data[1]);
    out += data[1] >= code.c;
    size_t at = 2, last = codewords.size - RANK_STRIDE;
    for (; at < last; at += RANK_STRIDE)
        out = put_ranks(code, digits_at(code, data + at), out);
    /* The last stride overlaps the one before it. */
    struct rank_parts digits = digits_at(code, data + last);
    digits.stoppers &= ~0U << (at - last);
    return (size_t)(put_ranks(code, digits, out) - ranks);
}

const struct kernels *kernels_avx2(void)
{
    static const struct kernels kernels = {"avx2",       true,         0.02,
                                           filter_bytes, keep_members, decode_ranks};
    bool runs = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                __builtin_cpu_supports("popcnt");
    return runs ? &kernels : NULL;
}

#else

const struct kernels *kernels_avx2(void)
{
    return NULL;
}

#endif
