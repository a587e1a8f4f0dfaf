/* Reads one codeword in the middle of a text, in either direction.
 *
 * Nothing here branches on a codeword's length, which would be guessed wrong half of the time.
 */
#ifndef CODEC_SIMD_CODEWORD_H
#define CODEC_SIMD_CODEWORD_H

#include "codec/buffer.h"
#include "codec/dense.h"

/* The rank of the codeword whose stopper is at `end`, or UINT32_MAX if that byte is none. */
static inline uint32_t codeword_rank_at(struct dense_code code, const uint8_t *codewords,
                                        size_t end)
{
    uint32_t first = end >= 2 ? codewords[end - 2] : 255, second = end ? codewords[end - 1] : 255;
    uint32_t high = (first + 1) * code.c & -(uint32_t)(first < code.c);
    uint32_t row = (high + second + 1) & -(uint32_t)(second < code.c);
    return (row * code.s + codewords[end] - code.c) | -(uint32_t)(codewords[end] < code.c);
}

/* Where the codeword whose stopper is at `end` starts. */
static inline size_t codeword_start(struct dense_code code, const uint8_t *codewords, size_t end)
{
    size_t two = (end ? codewords[end - 1] : 255U) < code.c;
    size_t three = two & ((end >= 2 ? codewords[end - 2] : 255U) < code.c);
    return end - two - three;
}

/* Where the stopper of the codeword that starts at `start` should be; always within the bytes. */
static inline size_t codeword_end(struct dense_code code, struct bytes codewords, size_t start)
{
    const uint8_t *at = codewords.data + start;
    size_t two = (start + 1 < codewords.size ? at[0] : 255U) < code.c;
    size_t three = two & ((start + 2 < codewords.size ? at[1] : 255U) < code.c);
    return start + two + three;
}

#endif
