/* Turns a block of text into codewords, spelled tokens and steps. One thread's working memory. */
#ifndef CODEC_ENCODER_ENCODER_H
#define CODEC_ENCODER_ENCODER_H

#include "codec/block.h"

struct encoder;

int encoder_create(struct encoder **encoder);
void encoder_destroy(struct encoder *encoder);

/* Describes `plain` as a dense block whose spelled tokens are not packed, and whose steps are in
 * `*steps`. All of it lives in the encoder until the next call. */
int encoder_run(struct encoder *encoder, struct vocab *vocab, bool grow, struct bytes plain,
                struct block *block, const struct block_position **steps);

#endif
