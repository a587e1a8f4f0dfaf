/* Tests on 64 bytes at once. Bit i of a result is about byte i.
 *
 * SSE2 is part of every x86-64 processor, so nothing here is chosen at run time. Builds under
 * ThreadSanitizer take the plain C that other processors use, so that tests run it too.
 */
#ifndef CODEC_BYTE_MASKS_H
#define CODEC_BYTE_MASKS_H

#include "codec/sanitizer.h"

#include <stdint.h>

#if defined(__SSE2__) && !defined(CODEC_THREAD_SANITIZER)
#define CODEC_SSE2 1
#include <emmintrin.h>
#endif

enum {
    MASK_BYTES = 64
};

/* The bytes from `low` to `high`, both included. */
static inline uint64_t mask_between(const uint8_t *bytes, uint8_t low, uint8_t high)
{
    uint64_t mask = 0;
#ifdef CODEC_SSE2
#pragma GCC unroll 4
    for (unsigned at = 0; at < MASK_BYTES; at += 16) {
        __m128i above =
            _mm_sub_epi8(_mm_loadu_si128((const __m128i *)(bytes + at)), _mm_set1_epi8((char)low));
        __m128i capped = _mm_min_epu8(above, _mm_set1_epi8((char)(high - low)));
        mask |= (uint64_t)(uint32_t)_mm_movemask_epi8(_mm_cmpeq_epi8(above, capped)) << at;
    }
#else
    for (unsigned at = 0; at < MASK_BYTES; at++)
        mask |= (uint64_t)((uint8_t)(bytes[at] - low) <= high - low) << at;
#endif
    return mask;
}

static inline uint64_t mask_equal(const uint8_t *bytes, uint8_t value)
{
    return mask_between(bytes, value, value);
}

/* The bytes from 128 up. */
static inline uint64_t mask_high(const uint8_t *bytes)
{
#ifdef CODEC_SSE2
    uint64_t mask = 0;
#pragma GCC unroll 4
    for (unsigned at = 0; at < MASK_BYTES; at += 16)
        mask |=
            (uint64_t)(uint32_t)_mm_movemask_epi8(_mm_loadu_si128((const __m128i *)(bytes + at)))
            << at;
    return mask;
#else
    return mask_between(bytes, 128, 255);
#endif
}

/* The lowest `count` bits, for a count of any size. */
static inline uint64_t mask_first(uint64_t count)
{
    return count < MASK_BYTES ? ((uint64_t)1 << count) - 1 : UINT64_MAX;
}

/* Inline where the compiler would call a library for want of the instruction. */
static inline uint32_t mask_count(uint64_t mask)
{
    mask -= mask >> 1 & 0x5555555555555555;
    mask = (mask & 0x3333333333333333) + (mask >> 2 & 0x3333333333333333);
    return (uint32_t)(((mask + (mask >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56);
}

/* Writes `base` plus the index of each set bit, and returns the end of the list. Up to seven
 * numbers after that end are overwritten: one branch for eight bits is far easier to predict. */
static inline uint32_t *mask_list(uint64_t mask, uint32_t base, uint32_t *list)
{
    uint32_t *end = list + mask_count(mask);
    for (; list < end; list += 8) {
#pragma GCC unroll 8
        for (unsigned i = 0; i < 8; i++) {
            list[i] = base + (uint32_t)__builtin_ctzll(mask | (uint64_t)1 << 63);
            mask &= mask - 1;
        }
    }
    return end;
}

#endif
