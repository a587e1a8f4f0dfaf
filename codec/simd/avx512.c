/* The kernels for AVX-512 with VBMI and VBMI2: whole bytes are looked up, results are packed by
 * compression, and masked loads take the place of a tail loop. */
#include "codec/simd/byte_filter.h"
#include "codec/simd/codeword.h"

#ifdef __x86_64__

#include <immintrin.h>

#define TARGET __attribute__((target("avx512f,avx512bw,avx512vbmi,avx512vbmi2,bmi2,popcnt")))
#define INLINE static inline __attribute__((always_inline)) TARGET

enum {
    STRIDE = 64,
    ROUND = 64, /* strides that are tested before any offsets are listed; most have none */
};

/* Each lane's number. */
INLINE __m512i lane_numbers(void)
{
    return _mm512_set_epi64(0x3f3e3d3c3b3a3938, 0x3736353433323130, 0x2f2e2d2c2b2a2928,
                            0x2726252423222120, 0x1f1e1d1c1b1a1918, 0x1716151413121110,
                            0x0f0e0d0c0b0a0908, 0x0706050403020100);
}

INLINE __mmask64 first_lanes(size_t count)
{
    return _bzhi_u64(~0ULL, count < STRIDE ? (unsigned)count : STRIDE);
}

/* A filter's tables, copied out so that they stay in registers as far as those go. */
struct tables {
    __m512i quarters[FILTER_GROUPS][FILTER_PLACES][4];
};

INLINE void load_tables(const struct byte_filter *filter, unsigned groups, struct tables *tables)
{
#pragma GCC unroll 48
    for (size_t i = 0; i < groups * FILTER_PLACES * 4; i++) {
        size_t group = i / 4 / FILTER_PLACES, place = i / 4 % FILTER_PLACES;
        tables->quarters[group][place][i % 4] =
            _mm512_loadu_si512(&filter->bytes[group][place][i % 4 * STRIDE]);
    }
}

INLINE __m512i look_up(const __m512i quarters[4], __m512i bytes)
{
    return _mm512_mask_blend_epi8(_mm512_movepi8_mask(bytes),
                                  _mm512_permutex2var_epi8(quarters[0], bytes, quarters[1]),
                                  _mm512_permutex2var_epi8(quarters[2], bytes, quarters[3]));
}

INLINE __mmask64 passing(const struct tables *tables, unsigned groups, const uint8_t *at,
                         __mmask64 lanes)
{
    __m512i first = _mm512_maskz_loadu_epi8(lanes, at - 2);
    __m512i second = _mm512_maskz_loadu_epi8(lanes, at - 1);
    __m512i third = _mm512_maskz_loadu_epi8(lanes, at);
    /* Each load crosses a cache line. gcc would repeat it for every use, at twice the cost. */
    __asm__("" : "+v"(first), "+v"(second), "+v"(third));
    __m512i buckets = _mm512_setzero_si512();
#pragma GCC unroll 4
    for (unsigned group = 0; group < groups; group++)
        buckets |= look_up(tables->quarters[group][0], first) &
                   look_up(tables->quarters[group][1], second) &
                   look_up(tables->quarters[group][2], third);
    return _mm512_mask_test_epi8_mask(lanes, buckets, buckets);
}

INLINE void put_half(__m256i lanes, size_t base, uint16_t *offsets)
{
    __m512i bases = _mm512_set1_epi16((short)base);
    _mm512_storeu_si512(offsets, _mm512_add_epi16(_mm512_cvtepu8_epi16(lanes), bases));
}

INLINE size_t put_offsets(__mmask64 bits, size_t base, uint16_t *offsets)
{
    size_t count = (size_t)_mm_popcnt_u64(bits);
    __m512i lanes = _mm512_mask_compress_epi8(lane_numbers(), bits, lane_numbers());
    put_half(_mm512_castsi512_si256(lanes), base, offsets);
    if (count > STRIDE / 2)
        put_half(_mm512_extracti64x4_epi64(lanes, 1), base, offsets + STRIDE / 2);
    return count;
}

/* Fills one mask for each stride of the bytes, and returns a bit for each that is not 0. */
INLINE uint64_t test_round(const struct tables *tables, unsigned groups, const uint8_t *data,
                           size_t size, uint64_t masks[ROUND])
{
    uint64_t occupied = 0;
    size_t i = 0;
    for (; size > STRIDE; size -= STRIDE, data += STRIDE, i++) {
        __builtin_prefetch(data + FILTER_READ_AHEAD);
        masks[i] = passing(tables, groups, data, ~0ULL);
        occupied |= (uint64_t)(masks[i] != 0) << i;
    }
    masks[i] = passing(tables, groups, data, first_lanes(size));
    return occupied | (uint64_t)(masks[i] != 0) << i;
}

INLINE size_t filter_groups(const struct byte_filter *restrict filter, unsigned groups,
                            const uint8_t *data, size_t at, size_t size, uint16_t *restrict offsets)
{
    struct tables tables;
    load_tables(filter, groups, &tables);
    size_t count = 0;
    for (size_t most = ROUND * STRIDE; at < size; at += most) {
        uint64_t masks[ROUND];
        uint64_t occupied =
            test_round(&tables, groups, data + at, size - at < most ? size - at : most, masks);
        for (; occupied; occupied &= occupied - 1) {
            size_t i = (size_t)__builtin_ctzll(occupied);
            count += put_offsets(masks[i], at + i * STRIDE, offsets + count);
        }
    }
    return count;
}

TARGET static size_t filter_bytes(const struct byte_filter *filter, const uint8_t *data,
                                  size_t from, size_t size, uint16_t *offsets)
{
    switch (filter->groups) {
    case 1:
        return filter_groups(filter, 1, data, from, size, offsets);
    case 2:
        return filter_groups(filter, 2, data, from, size, offsets);
    case 3:
        return filter_groups(filter, 3, data, from, size, offsets);
    default:
        return filter_groups(filter, FILTER_GROUPS, data, from, size, offsets);
    }
}

/* dense_rank, where each lane holds a stopper, highest, and the three bytes before it. */
INLINE __m512i ranks_of(struct dense_code code, __m512i digits)
{
    __m512i c = _mm512_set1_epi32((int)code.c), one = _mm512_set1_epi32(1);
    __m512i first = _mm512_srli_epi32(digits, 8) & _mm512_set1_epi32(255);
    __m512i second = _mm512_srli_epi32(digits, 16) & _mm512_set1_epi32(255);
    __m512i high =
        _mm512_maskz_madd_epi16(_mm512_cmplt_epu32_mask(first, c), _mm512_add_epi32(first, one), c);
    __m512i row = _mm512_maskz_add_epi32(_mm512_cmplt_epu32_mask(second, c), high,
                                         _mm512_add_epi32(second, one));
    return _mm512_add_epi32(_mm512_mullo_epi32(row, _mm512_set1_epi32((int)code.s)),
                            _mm512_sub_epi32(_mm512_srli_epi32(digits, 24), c));
}

/* Which of the offsets in `lanes`, all 3 or more, end a codeword of the set. */
INLINE __mmask16 members_at(struct dense_code code, struct rank_bits set, const uint8_t *codewords,
                            __m512i offsets, __mmask16 lanes)
{
    __m512i zero = _mm512_setzero_si512();
    __m512i starts = _mm512_sub_epi32(offsets, _mm512_set1_epi32(3));
    __m512i digits = _mm512_mask_i32gather_epi32(zero, lanes, starts, codewords, 1);
    __m512i ranks = ranks_of(code, digits);
    lanes = _mm512_mask_cmpge_epu32_mask(lanes, digits, _mm512_set1_epi32((int)(code.c << 24)));
    lanes = _mm512_mask_cmplt_epu32_mask(lanes, ranks, _mm512_set1_epi32((int)set.universe));
    __m512i words =
        _mm512_mask_i32gather_epi32(zero, lanes, _mm512_srli_epi32(ranks, 5), set.words, 4);
    return _mm512_test_epi32_mask(_mm512_rorv_epi32(words, ranks), _mm512_set1_epi32(1));
}

TARGET static size_t keep_members(struct dense_code code, struct rank_bits set,
                                  const uint8_t *codewords, uint16_t *offsets, size_t count)
{
    size_t kept = 0, at = 0;
    for (; at < count && (offsets[at] < 3 || count < 4); at++)
        if (rank_bits_has(set, codeword_rank_at(code, codewords, offsets[at])))
            offsets[kept++] = offsets[at];
    for (; at < count; at += 16) {
        __m512i some = _mm512_cvtepu16_epi32(_mm256_loadu_si256((const __m256i *)(offsets + at)));
        __mmask16 members =
            members_at(code, set, codewords, some, (__mmask16)first_lanes(count - at));
        _mm256_storeu_si256((__m256i *)(offsets + kept),
                            _mm512_cvtepi32_epi16(_mm512_mask_compress_epi32(some, members, some)));
        kept += (size_t)_mm_popcnt_u32(members);
    }
    return kept;
}

/* The ranks of the codewords whose stoppers lie at the first 16 of `ends`. */
INLINE __m512i ranks_at(struct dense_code code, __m512i before, __m512i bytes, __m512i ends)
{
    /* Indexes from 64 up select from `bytes`. */
    __m512i indexes =
        _mm512_permutexvar_epi8(_mm512_srli_epi16(lane_numbers(), 2) & _mm512_set1_epi8(15), ends);
    indexes = _mm512_add_epi8(indexes, _mm512_set1_epi32(0x403f3e3d));
    return ranks_of(code, _mm512_permutex2var_epi8(before, indexes, bytes));
}

TARGET static size_t decode_ranks(struct dense_code code, struct bytes codewords, uint32_t *ranks)
{
    size_t count = 0;
    __m512i before = _mm512_set1_epi8(-1);
    for (size_t at = 0; at < codewords.size; at += STRIDE) {
        __mmask64 lanes = first_lanes(codewords.size - at);
        __m512i bytes = _mm512_maskz_loadu_epi8(lanes, codewords.data + at);
        __mmask64 stoppers =
            _mm512_mask_cmpge_epu8_mask(lanes, bytes, _mm512_set1_epi8((char)code.c));
        __m512i ends = _mm512_mask_compress_epi8(lane_numbers(), stoppers, lane_numbers());
        size_t found = (size_t)_mm_popcnt_u64(stoppers);
        /* Three rounds nearly always do, and a steady number of them is predictable. */
        for (size_t done = 0; done < 48 || done < found; done += 16) {
            _mm512_storeu_si512(ranks + count + done, ranks_at(code, before, bytes, ends));
            ends = _mm512_alignr_epi32(ends, ends, 4);
        }
        count += found;
        before = bytes;
    }
    return count;
}

const struct kernels *kernels_avx512(void)
{
    static const struct kernels kernels = {"avx512",     false,        0.03,
                                           filter_bytes, keep_members, decode_ranks};
    bool runs = __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vbmi") &&
                __builtin_cpu_supports("avx512vbmi2") && __builtin_cpu_supports("bmi2");
    return runs ? &kernels : NULL;
}

#else

const struct kernels *kernels_avx512(void)
{
    return NULL;
}

#endif
