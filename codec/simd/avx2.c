/* The kernels for AVX2, whose byte shuffle looks up 16 entries: half a byte at a time. */
#include "codec/simd/byte_filter.h"

#ifdef __x86_64__

#include <immintrin.h>

#define TARGET __attribute__((target("avx2,bmi,popcnt")))
#define INLINE static inline __attribute__((always_inline)) TARGET

enum {
    STRIDE = 64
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

INLINE __m256i allowing(const uint8_t tables[2][16], __m256i bytes)
{
    __m256i nibble = _mm256_set1_epi8(15);
    return look_up(tables[0], bytes & nibble) &
           look_up(tables[1], _mm256_srli_epi16(bytes, 4) & nibble);
}

/* One bit for each of the 32 offsets from `at` on. */
INLINE uint32_t passing(const struct byte_filter *filter, unsigned groups, const uint8_t *at)
{
    __m256i first = load(at - 2), second = load(at - 1), third = load(at);
    __m256i buckets = _mm256_setzero_si256();
    for (unsigned group = 0; group < groups; group++)
        buckets |= allowing(filter->nibbles[group][0], first) &
                   allowing(filter->nibbles[group][1], second) &
                   allowing(filter->nibbles[group][2], third);
    return ~(uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(buckets, _mm256_setzero_si256()));
}

INLINE uint64_t passing_stride(const struct byte_filter *filter, unsigned groups, const uint8_t *at)
{
    return passing(filter, groups, at) | (uint64_t)passing(filter, groups, at + 32) << 32;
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

INLINE size_t filter_groups(const struct byte_filter *restrict filter, unsigned groups,
                            const uint8_t *data, size_t at, size_t size, uint16_t *restrict offsets)
{
    size_t count = 0;
    for (; size - at >= STRIDE; at += STRIDE) {
        __builtin_prefetch(data + at + FILTER_READ_AHEAD);
        count += put_offsets(passing_stride(filter, groups, data + at), at, offsets + count);
    }
    if (at < size) {
        /* The last stride overlaps the one before it. */
        uint64_t bits = passing_stride(filter, groups, data + size - STRIDE);
        count += put_offsets(bits >> (STRIDE - (size - at)), at, offsets + count);
    }
    return count;
}

TARGET static size_t filter_bytes(const struct byte_filter *filter, const uint8_t *data,
                                  size_t from, size_t size, uint16_t *offsets)
{
    if (size - from < STRIDE)
        return kernels_portable()->filter(filter, data, from, size, offsets);
    if (filter->groups == 1)
        return filter_groups(filter, 1, data, from, size, offsets);
    return filter_groups(filter, filter->groups, data, from, size, offsets);
}

/* Gathers of eight lanes are no faster than plain loads on many processors. */
static size_t keep_members(struct dense_code code, struct rank_bits set, const uint8_t *codewords,
                           uint16_t *offsets, size_t count)
{
    return kernels_portable()->members(code, set, codewords, offsets, count);
}

INLINE __m256i widen(const uint8_t *at)
{
    return _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)at));
}

/* The numbers of the set bits of each value below 16, one per byte. */
static const uint32_t set_bits[16] = {
    0,    0,      0x01,   0x0100,   0x02,   0x0200,   0x0201,   0x020100,
    0x03, 0x0300, 0x0301, 0x030100, 0x0302, 0x030200, 0x030201, 0x03020100,
};

/* dense_rank for the eight offsets from `at` on, keeping those that hold a stopper. */
INLINE size_t put_ranks(struct dense_code code, const uint8_t *at, uint32_t *ranks)
{
    __m256i c = _mm256_set1_epi32((int)code.c), one = _mm256_set1_epi32(1);
    __m256i first = widen(at - 2), second = widen(at - 1), third = widen(at);
    __m256i high =
        _mm256_mullo_epi16(_mm256_add_epi32(first, one), c) & _mm256_cmpgt_epi32(c, first);
    __m256i row =
        _mm256_add_epi32(high, _mm256_add_epi32(second, one)) & _mm256_cmpgt_epi32(c, second);
    __m256i column = _mm256_sub_epi32(third, c);
    __m256i rank =
        _mm256_add_epi32(_mm256_mullo_epi32(row, _mm256_set1_epi32((int)code.s)), column);

    unsigned stoppers = ~(unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(column)) & 0xff;
    uint64_t lanes = set_bits[stoppers & 15] | (uint64_t)(set_bits[stoppers >> 4] + 0x04040404)
                                                   << 8 * _mm_popcnt_u32(stoppers & 15);
    __m256i order = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128((long long)lanes));
    _mm256_storeu_si256((__m256i *)ranks, _mm256_permutevar8x32_epi32(rank, order));
    return (size_t)_mm_popcnt_u32(stoppers);
}

INLINE size_t put_rank(struct dense_code code, const uint8_t *data, size_t at, uint32_t *rank)
{
    *rank = dense_rank(code, at > 1 ? data[at - 2] : 255, at > 0 ? data[at - 1] : 255, data[at]);
    return data[at] >= code.c;
}

TARGET static size_t decode_ranks(struct dense_code code, struct bytes codewords, uint32_t *ranks)
{
    size_t count = 0, at = 0;
    for (; at < 2 && at < codewords.size; at++)
        count += put_rank(code, codewords.data, at, ranks + count);
    for (; codewords.size - at >= 8; at += 8)
        count += put_ranks(code, codewords.data + at, ranks + count);
    for (; at < codewords.size; at++)
        count += put_rank(code, codewords.data, at, ranks + count);
    return count;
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
