/* Turns a block of text into codewords, spelled tokens and steps. One thread's working memory. */
#ifndef CODEC_ENCODER_ENCODER_H
#define CODEC_ENCODER_ENCODER_H

#include "codec/encoder/column_finder.h"

struct encoder;

int encoder_create(struct encoder **encoder);
void encoder_destroy(struct encoder *encoder);

/* The parts of a dense block. They live in the encoder until its next run. */
struct encoded {
    struct block block; /* `spelled` is plain, and lacks the numbers that are in columns */
    const struct block_position *steps;
    const struct columns *columns; /* NULL if there are none */
    struct bytes order;            /* with columns: that of each spelled token, or 0 */
};

int encoder_run(struct encoder *encoder, struct vocab *vocab, unsigned options, struct bytes plain,
                struct encoded *encoded);

#endif
