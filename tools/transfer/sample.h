/* Trains a vocabulary on a directory tree: on all of its text, or on an even sample of it. */
#ifndef TOOLS_TRANSFER_SAMPLE_H
#define TOOLS_TRANSFER_SAMPLE_H

#include "codec/vocab.h"
#include "tools/transfer/source.h"

struct sample_result {
    struct vocab *vocab;  /* NULL if there is no text */
    uint64_t data_size;   /* of all regular files, without holes; each inode once */
    uint64_t text_size;   /* estimated from the sample */
    uint64_t sample_size; /* the text that was trained on */
};

/* Reads at most `limit` bytes of text. Passes over what cannot be read. */
int sample_train(const struct source *source, uint64_t limit, struct sample_result *result);

#endif
