/* The (s,c)-Dense Code: ranks to codewords and back.
 *
 * Digits below c continue a codeword and the s digits from c up stop it, so the end of every
 * codeword can be seen from any position. Stores use s + c = 256.
 */
#ifndef CODEC_DENSE_H
#define CODEC_DENSE_H

#include <stddef.h>
#include <stdint.h>

struct dense_code {
    uint32_t s;
    uint32_t c;
};

/* How many ranks have codewords of at most `digits` digits. */
uint64_t dense_capacity(struct dense_code code, unsigned digits);
size_t dense_length(struct dense_code code, uint64_t rank);
/* Writes dense_length(code, rank) digits and returns that number. */
size_t dense_encode(struct dense_code code, uint64_t rank, uint8_t *out);
/* Reads one codeword. Returns its length, or 0 if no stopper comes within `size` digits. */
size_t dense_decode(struct dense_code code, const uint8_t *digits, size_t size, uint64_t *rank);

/* Digits needed for a text whose ranks occur `counts[rank]` times. */
uint64_t dense_text_size(struct dense_code code, const uint64_t *counts, size_t rank_count);
/* The code with s + c = `radix` that makes that text smallest. Every s is tried, because the size
 * can have two minima. With `room` above 0, only codes that fit `room` ranks in three digits. */
struct dense_code dense_best(unsigned radix, const uint64_t *counts, size_t rank_count,
                             uint64_t room);

/* A store's codewords have at most this many bytes. */
enum {
    DENSE_CODEWORD_MAX = 3
};

/* The rank of a store's codeword, from its stopper and the two bytes before it. Pass 255 for a
 * byte that lies before the start of the text. */
static inline uint32_t dense_rank(struct dense_code code, uint8_t second_before, uint8_t before,
                                  uint8_t stopper)
{
    uint32_t high = second_before < code.c ? (second_before + 1U) * code.c : 0;
    uint32_t row = before < code.c ? high + before + 1U : 0;
    return row * code.s + stopper - code.c;
}

/* dense_length for a rank that a store can hold. */
static inline uint32_t dense_short_length(struct dense_code code, uint32_t rank)
{
    return 1U + (rank >= code.s) + (rank >= code.s + code.s * code.c);
}

#endif
