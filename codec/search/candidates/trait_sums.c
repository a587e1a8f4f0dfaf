#include "codec/search/candidates/trait_sums.h"

#include "codec/byte_masks.h"
#include "codec/search/candidates/lexicon.h"
#include "codec/simd/codeword.h"

#include <endian.h>

enum {
    STRIDE = TRAITS_SLACK,
    CACHE_LINE = 64,
    CHUNK = 1024, /* bytes whose ranks stay in the nearest cache */
};

/* Zeros follow the ranks, up to a whole stride. */
static bool are_below(const uint32_t *ranks, size_t count, uint32_t limit)
{
    typedef uint32_t lanes __attribute__((vector_size(16)));
    lanes signs = {0}, some;
    for (size_t done = 0; done < count; done += STRIDE) {
#pragma GCC unroll 4
        for (size_t i = 0; i < STRIDE; i += 4) {
            memcpy(&some, ranks + done + i, sizeof some);
            signs |= limit - 1 - some;
        }
    }
    return !((signs[0] | signs[1] | signs[2] | signs[3]) >> 31);
}

size_t codewords_to_ranks(struct dense_code code, struct bytes codewords, uint32_t universe,
                          uint32_t *ranks)
{
    size_t count = kernels_current()->ranks(code, codewords, ranks);
    memset(ranks + count, 0, STRIDE * sizeof *ranks);
    return are_below(ranks, count, universe) ? count : SIZE_MAX;
}

/* The fewer instructions there are for each load, the more of their misses overlap. Without
 * `volatile`, gcc spends several on packing the bytes into words. */
static void look_up(const uint8_t *table, const uint32_t *ranks, size_t count,
                    volatile uint8_t *traits)
{
    for (size_t done = 0; done < count; done += STRIDE) {
#pragma GCC unroll 16
        for (size_t i = 0; i < STRIDE; i++)
            traits[done + i] = table[ranks[done + i]];
    }
}

size_t codewords_look_up(struct dense_code code, struct bytes codewords, struct bytes table,
                         uint32_t *ranks, uint8_t *traits)
{
    size_t count = 0;
    for (size_t from = 0, to; from < codewords.size; from = to) {
        to = codewords.size;
        if (to - from > CHUNK)
            to = codeword_start(code, codewords.data, from + CHUNK);
        for (size_t at = from; codewords.size > CHUNK && at < to; at += CACHE_LINE)
            __builtin_prefetch(codewords.data + at + 2 * CHUNK);
        size_t found = codewords_to_ranks(code, (struct bytes){codewords.data + from, to - from},
                                          (uint32_t)table.size, ranks + count);
        if (found == SIZE_MAX)
            return SIZE_MAX;
        look_up(table.data, ranks + count, found, traits + count);
        count += found;
    }
    return count;
}

/* Adds the counts of eight traits, unless one of them has all its bits set. */
static inline bool sum_eight(uint64_t eight, struct trait_counts *counts)
{
    const uint64_t ones = 0x0101010101010101;
    uint64_t newlines = eight & ones * TRAIT_NEWLINES;
    uint64_t escapes = (eight & ones * TRAIT_ESCAPES) >> TRAIT_ESCAPE_SHIFT;
    if (((newlines + ones) & ones * (TRAIT_NEWLINES + 1)) |
        ((escapes + ones) & ones * ((TRAIT_ESCAPES >> TRAIT_ESCAPE_SHIFT) + 1)))
        return false;
    counts->newlines += (uint32_t)(newlines * ones >> 56);
    counts->escapes += (uint32_t)(escapes * ones >> 56);
    return true;
}

struct trait_counts traits_count(const uint8_t *traits, const uint32_t *ranks, size_t count,
                                 const struct vocab_packed_shape *shapes)
{
    struct trait_counts counts = {0, 0};
    size_t done = 0;
#ifdef CODEC_SSE2
    __m128i newlines = _mm_setzero_si128(), escapes = newlines, zero = newlines;
    for (; count - done >= STRIDE; done += STRIDE) {
        __m128i some = _mm_loadu_si128((const __m128i *)(traits + done));
        __m128i low = some & _mm_set1_epi8(TRAIT_NEWLINES),
                high = some & _mm_set1_epi8(TRAIT_ESCAPES);
        if (_mm_movemask_epi8(_mm_cmpeq_epi8(low, _mm_set1_epi8(TRAIT_NEWLINES)) |
                              _mm_cmpeq_epi8(high, _mm_set1_epi8(TRAIT_ESCAPES))))
            break;
        newlines += _mm_sad_epu8(low, zero);
        escapes += _mm_sad_epu8(high, zero);
    }
    counts = (struct trait_counts){(uint32_t)(newlines[0] + newlines[1]),
                                   (uint32_t)(escapes[0] + escapes[1]) >> TRAIT_ESCAPE_SHIFT};
#endif
    for (; done < count; done += 8) {
        size_t size = count - done < 8 ? count - done : 8;
        uint64_t eight;
        memcpy(&eight, traits + done, sizeof eight);
        if (sum_eight(le64toh(eight) & UINT64_MAX >> 8 * (8 - size), &counts))
            continue;
        for (size_t i = done; i < done + size; i++) {
            counts.newlines += shapes[ranks[i]].newlines;
            counts.escapes += shapes[ranks[i]].escapes;
        }
    }
    return counts;
}
