/* Steps on sixteen lanes of 32 bits, for the files that define the functions of wide.h. */
#ifndef CODEC_SIMD_WIDE_LANES_H
#define CODEC_SIMD_WIDE_LANES_H

#include "codec/simd/wide.h"

#ifdef CODEC_WIDE

#include <immintrin.h>

/* No more than kernels_avx512 asks of the processor. */
#define WIDE __attribute__((target("avx512f,avx512bw,avx512vbmi,avx512vbmi2,bmi2,popcnt")))
#define WIDE_INLINE static inline __attribute__((always_inline)) WIDE

enum {
    WIDE_LANES = 16
};

WIDE_INLINE __m512i wide_all(uint32_t value)
{
    return _mm512_set1_epi32((int)value);
}

/* `first`, `first` + 1, and so on. */
WIDE_INLINE __m512i wide_from(uint32_t first)
{
    return _mm512_add_epi32(
        wide_all(first), _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15));
}

/* The first `count` lanes, for a count of any size. */
WIDE_INLINE __mmask16 wide_first(uint32_t count)
{
    return (__mmask16)_bzhi_u32(0xFFFF, count < WIDE_LANES ? count : WIDE_LANES);
}

/* Writes the chosen lanes side by side, and returns their number. All sixteen places are
 * overwritten. */
WIDE_INLINE uint32_t wide_append(uint32_t *list, __mmask16 chosen, __m512i values)
{
    _mm512_storeu_si512(list, _mm512_mask_compress_epi32(values, chosen, values));
    return (uint32_t)_mm_popcnt_u32(chosen);
}

enum wide_load {
    WIDE_PLAIN,
    WIDE_ATOMIC, /* of aligned bytes that another thread may be writing */
};

/* Processors with AVX promise atomicity for this instruction, which a compiler would not keep. */
WIDE_INLINE __m128i wide_load_quarter(const uint8_t *at, enum wide_load how)
{
    if (how == WIDE_PLAIN)
        return _mm_loadu_si128((const __m128i *)at);
    __m128i quarter;
    __asm__("vmovdqa %1, %0" : "=x"(quarter) : "m"(*(const __m128i *)at));
    return quarter;
}

/* Sixteen bytes from `base` plus each of offsets[0], [4], [8] and [12]. */
WIDE_INLINE __m512i wide_load_quarters(const uint8_t *base, const uint32_t *offsets,
                                       enum wide_load how)
{
    __m512i all = _mm512_castsi128_si512(wide_load_quarter(base + offsets[0], how));
    all = _mm512_inserti32x4(all, wide_load_quarter(base + offsets[4], how), 1);
    all = _mm512_inserti32x4(all, wide_load_quarter(base + offsets[8], how), 2);
    return _mm512_inserti32x4(all, wide_load_quarter(base + offsets[12], how), 3);
}

/* The first, second, third and fourth 32 bits of a record of sixteen bytes in each lane. */
struct wide_records {
    __m512i fields[4];
};

/* Reads the records at `base` plus each of sixteen offsets. This is faster than one gather. */
WIDE_INLINE struct wide_records wide_load_records(const void *base, const uint32_t *offsets,
                                                  enum wide_load how)
{
    __m512i first = wide_load_quarters(base, offsets, how);
    __m512i second = wide_load_quarters(base, offsets + 1, how);
    __m512i third = wide_load_quarters(base, offsets + 2, how);
    __m512i fourth = wide_load_quarters(base, offsets + 3, how);
    __m512i low = _mm512_unpacklo_epi32(first, second);
    __m512i high = _mm512_unpackhi_epi32(first, second);
    __m512i later_low = _mm512_unpacklo_epi32(third, fourth);
    __m512i later_high = _mm512_unpackhi_epi32(third, fourth);
    return (struct wide_records){
        {_mm512_unpacklo_epi64(low, later_low), _mm512_unpackhi_epi64(low, later_low),
         _mm512_unpacklo_epi64(high, later_high), _mm512_unpackhi_epi64(high, later_high)}};
}

/* Starts fetching from `base` plus each of sixteen offsets. */
WIDE_INLINE void wide_prefetch(const void *base, const uint32_t *offsets)
{
    /* Reading the offsets back costs less than what the compiler would do to take a vector apart.
     */
    const volatile uint32_t *stored = offsets;
#pragma GCC unroll 16
    for (unsigned i = 0; i < WIDE_LANES; i++)
        __builtin_prefetch((const uint8_t *)base + stored[i]);
}

/* The high halves of the 64-bit numbers that belong to the even lanes and to the odd ones. */
WIDE_INLINE __m512i wide_high_halves(__m512i even, __m512i odd)
{
    return _mm512_mask_blend_epi32(0xAAAA, _mm512_srli_epi64(even, 32), odd);
}

/* The twins of mask_between, mask_count and mask_list in byte_masks.h. */

WIDE static inline uint64_t wide_mask_between(const uint8_t *bytes, uint8_t low, uint8_t high)
{
    __m512i above = _mm512_sub_epi8(_mm512_loadu_si512(bytes), _mm512_set1_epi8((char)low));
    return _mm512_cmple_epu8_mask(above, _mm512_set1_epi8((char)(high - low)));
}

WIDE static inline uint32_t wide_mask_count(uint64_t mask)
{
    return (uint32_t)_mm_popcnt_u64(mask);
}

/* Up to 32 numbers after the end are overwritten, with `base` plus less than 64. */
WIDE static inline uint32_t *wide_mask_list(uint64_t mask, uint32_t base, uint32_t *list)
{
    __m512i all = _mm512_add_epi32(_mm512_mullo_epi32(wide_from(0), wide_all(0x04040404)),
                                   wide_all(0x03020100));
    __m512i indexes = _mm512_mask_compress_epi8(all, mask, all);
    uint32_t count = wide_mask_count(mask);
    /* Two rounds nearly always do, and a steady number of them is predictable. */
    for (uint32_t done = 0; done < 2 * WIDE_LANES || done < count; done += WIDE_LANES) {
        __m512i some = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(indexes));
        _mm512_storeu_si512(list + done, _mm512_add_epi32(some, wide_all(base)));
        indexes = _mm512_alignr_epi32(indexes, indexes, 4);
    }
    return list + count;
}

#endif

#endif
