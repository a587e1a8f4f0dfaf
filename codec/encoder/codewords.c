/* Both versions build all three digits of a rank, and drop those that a short codeword lacks. */
#include "codec/encoder/codewords.h"

#include "codec/simd/wide_lanes.h"

#include <endian.h>
#include <string.h>

/* The high half of this times 2n is n / divisor, for n below 2^23 and a divisor below 2^8. */
static uint32_t reciprocal(uint32_t divisor)
{
    return (1U << 31) / divisor + 1;
}

static void write_portable(struct dense_code code, const uint32_t *ranks, uint32_t count,
                           struct codewords *codewords)
{
    uint64_t over_s = reciprocal(code.s);
    uint64_t over_c = reciprocal(code.c);
    uint32_t *holder = codewords->holders;
    size_t size = 0;
    size_t step_byte = BLOCK_STEP;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t rank = ranks[i];
        uint32_t row = (uint32_t)(rank * over_s >> 31);
        uint32_t low = row - (row > 0);
        uint32_t high = (uint32_t)(low * over_c >> 31);
        uint32_t digits =
            (rank - row * code.s + code.c) << 16 | (low - high * code.c) << 8 | (uint8_t)(high - 1);
        uint32_t length = 1U + (row > 0) + (high > 0);
        digits = htole32(digits >> 8 * (DENSE_CODEWORD_MAX - length));
        memcpy(codewords->bytes + size, &digits, sizeof digits);
        size += length;
        if (size > step_byte) {
            *holder++ = i;
            step_byte += BLOCK_STEP;
        }
    }
    codewords->size = size;
}

#ifdef CODEC_WIDE

/* Leaves the remainders in `*values`. */
WIDE_INLINE __m512i divide(__m512i *values, uint32_t divisor, __m512i over)
{
    __m512i even = _mm512_mul_epu32(_mm512_slli_epi32(*values, 1), over);
    __m512i odd = _mm512_mul_epu32(_mm512_srli_epi64(*values, 31), over);
    __m512i quotients = wide_high_halves(even, odd);
    *values = _mm512_sub_epi32(*values, _mm512_mullo_epi32(quotients, wide_all(divisor)));
    return quotients;
}

WIDE static void write_wide(struct dense_code code, const uint32_t *ranks, uint32_t count,
                            struct codewords *codewords)
{
    __m512i over_s = wide_all(reciprocal(code.s)), over_c = wide_all(reciprocal(code.c));
    __m512i one = wide_all(1);
    uint32_t *holder = codewords->holders;
    size_t size = 0;
    size_t step_byte = BLOCK_STEP;
    for (uint32_t at = 0; at < count; at += WIDE_LANES) {
        __mmask16 lanes = wide_first(count - at);
        __m512i last = _mm512_maskz_loadu_epi32(lanes, ranks + at);
        __m512i row = divide(&last, code.s, over_s);
        __mmask16 two = _mm512_test_epi32_mask(row, row);
        __m512i middle = _mm512_maskz_sub_epi32(two, row, one);
        __m512i high = divide(&middle, code.c, over_c);
        __mmask16 three = _mm512_test_epi32_mask(high, high);
        __m512i digits = _mm512_slli_epi32(_mm512_add_epi32(last, wide_all(code.c)), 16) |
                         _mm512_slli_epi32(middle, 8) | _mm512_maskz_sub_epi32(three, high, one);
        const uint64_t firsts = 0x1111111111111111;
        uint64_t kept =
            _pdep_u64(three, firsts) | _pdep_u64(two, firsts << 1) | _pdep_u64(lanes, firsts << 2);
        _mm512_storeu_si512(codewords->bytes + size,
                            _mm512_mask_compress_epi8(digits, kept, digits));
        size_t before_step = step_byte - size;
        size += (size_t)_mm_popcnt_u64(kept);
        if (size > step_byte) {
            uint64_t step_bit = _pdep_u64(1ULL << before_step % 64, kept);
            *holder++ = at + (uint32_t)__builtin_ctzll(step_bit) / 4;
            step_byte += BLOCK_STEP;
        }
    }
    codewords->size = size;
}

#endif

void codewords_write(struct dense_code code, const uint32_t *ranks, uint32_t count,
                     struct codewords *codewords)
{
    WIDE_OR(write_wide, write_portable)(code, ranks, count, codewords);
}
