/* The inside of a struct vocab, for vocab.c and vocab_build.c. */
#ifndef CODEC_VOCAB_PRIVATE_H
#define CODEC_VOCAB_PRIVATE_H

#include "codec/vocab_build.h"

#include <stdatomic.h>

struct vocab {
    struct vocab_tables tables;
    struct dense_code code;
    uint32_t capacity;
    uint32_t trained_size;
    struct vocab_basics basics;
    struct attachments *attachments;
    _Atomic uint32_t size;
    uint32_t text_size; /* belongs to the thread that defines entries */
};

#endif
