/* A trial sample: a few blocks, spread evenly over those that a trainer is given, on which it can
 * try out a choice. Zeroed, it is empty. */
#ifndef CODEC_TRAINER_TRIAL_H
#define CODEC_TRAINER_TRIAL_H

#include "codec/buffer.h"

struct trial {
    struct buffer blocks; /* each after its size, for cursor_sized */
    uint64_t offered;
    unsigned halvings; /* one block in 2^halvings is kept */
};

int trial_offer(struct trial *trial, struct bytes plain);
/* The size of the blocks and of `vocab` together, when they are encoded with it. */
struct vocab;
int trial_stored_size(const struct trial *trial, struct vocab *vocab, size_t *size);

#endif
