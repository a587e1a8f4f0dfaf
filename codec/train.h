/* Trains a vocabulary: words, phrases, ranks and s.
 *
 * The caller feeds a sample of at most TRAIN_SAMPLE_MAX bytes, spread evenly over its text, in
 * block-sized pieces. Text of very short tokens can fill the sample sooner, and the rest is then
 * ignored. Encode the text it was trained for without growth: there is little left to learn, and
 * the room is better kept.
 */
#ifndef CODEC_TRAIN_H
#define CODEC_TRAIN_H

#include "codec/vocab.h"

#include <stdatomic.h>

enum {
    TRAIN_SAMPLE_MAX = 160 * 1024 * 1024
};

struct trainer;

int trainer_create(struct trainer **trainer);
void trainer_destroy(struct trainer *trainer);
/* Adds up to BLOCK_PLAIN_MAX bytes to the sample, unless they are not text. */
int trainer_add(struct trainer *trainer, struct bytes plain);
/* Trains, once. `text_size` is the size of all the text that the sample stands for. Any sample
 * will do, even an empty one. Returns -ECANCELED soon after `*stop` (may be NULL) is set. */
int trainer_finish(struct trainer *trainer, uint64_t text_size, const atomic_bool *stop,
                   struct vocab **vocab);

#endif
