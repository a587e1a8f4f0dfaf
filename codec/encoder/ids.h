/* Tells numbers, hashes and other made-up names from the words of a language. */
#ifndef CODEC_ENCODER_IDS_H
#define CODEC_ENCODER_IDS_H

#include "codec/buffer.h"

/* Spelling an id of up to this size costs no more than a codeword of three bytes. */
enum {
    ID_SHORT_MAX = 5
};

/* A guess from the word's shape. A wrong one costs a little space. */
bool word_looks_like_id(struct bytes word);

#endif
