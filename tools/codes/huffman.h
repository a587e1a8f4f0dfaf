/* Canonical Huffman codes whose digits have any number of bits: 8 for Plain Huffman, 7 for Tagged
 * Huffman, 1 for the binary code.
 *
 * Codewords of one length are consecutive numbers. Longer codewords take the smaller numbers, so a
 * decoder reads digits until their value reaches the first codeword of that length.
 */
#ifndef TOOLS_CODES_HUFFMAN_H
#define TOOLS_CODES_HUFFMAN_H

#include "codec/buffer.h"

/* Depth grows with the Fibonacci numbers at worst, so 2^32 symbols stay below this. */
enum {
    HUFFMAN_LENGTH_MAX = 48
};

struct huffman {
    unsigned digit_bits;
    /* By length. The codewords of a length have the ranks up to the next length's first. */
    uint32_t first_rank[HUFFMAN_LENGTH_MAX + 2];
    uint32_t first_value[HUFFMAN_LENGTH_MAX + 1];
};

/* Where a decoder is within a codeword. Starts zeroed. */
struct huffman_state {
    uint32_t value;
    unsigned length;
};

/* `counts` are in decreasing order. */
int huffman_build(struct huffman *code, unsigned digit_bits, const uint64_t *counts, size_t count);
unsigned huffman_length(const struct huffman *code, uint32_t rank);
/* Writes a codeword with one digit in each byte, and returns its length. Digits of fewer than 8
 * bits are tagged: the first has the top bit set. */
size_t huffman_encode(const struct huffman *code, uint32_t rank, uint8_t *out);

/* Takes one digit. If it ends a codeword, stores its rank and returns true. */
static inline bool huffman_step(const struct huffman *code, struct huffman_state *state,
                                unsigned digit, uint32_t *rank)
{
    state->value = state->value << code->digit_bits | digit;
    if (state->value < code->first_value[++state->length])
        return false;
    *rank = code->first_rank[state->length] + state->value - code->first_value[state->length];
    *state = (struct huffman_state){0};
    return true;
}

#endif
