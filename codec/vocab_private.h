/* The inside of a struct vocab, for vocab.c and vocab_build.c. */
#ifndef CODEC_VOCAB_PRIVATE_H
#define CODEC_VOCAB_PRIVATE_H

#include "codec/vocab_build.h"

#include <pthread.h>
#include <stdatomic.h>

enum {
    ATTACHMENTS_MAX = 8
};

/* A slot of vocab_attachment. Making one value does not hold up the users of another. */
struct attachment {
    _Atomic(void *(*)(const struct vocab *)) create; /* set once, by whoever claims the slot */
    pthread_mutex_t creating; /* guards `destroy`, and the setting of `value` */
    void (*destroy)(void *);
    _Atomic(void *) value;
};

struct vocab {
    struct vocab_tables tables;
    struct dense_code code;
    uint32_t capacity;
    uint32_t trained_size;
    bool has_columns;
    struct vocab_basics basics;
    struct attachment attachments[ATTACHMENTS_MAX];
    _Atomic uint32_t size;
    uint32_t text_size; /* belongs to the thread that defines entries */
};

#endif
