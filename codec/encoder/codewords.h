/* Turns a block's ranks into codewords, and finds the ones that its steps describe. */
#ifndef CODEC_ENCODER_CODEWORDS_H
#define CODEC_ENCODER_CODEWORDS_H

#include "codec/block_format.h"

struct codewords {
    uint8_t bytes[BLOCK_CODED_MAX + 64]; /* a vector may be written past the end */
    size_t size;
    /* For each step, the index of the rank whose codeword holds its byte. */
    uint32_t holders[BLOCK_STEPS_MAX];
};

/* `count` is at most BLOCK_PLAIN_MAX. */
void codewords_write(struct dense_code code, const uint32_t *ranks, uint32_t count,
                     struct codewords *codewords);

#endif
