#include "codec/attachments.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

enum {
    ATTACHMENTS_MAX = 8
};

struct attachment {
    void *(*create)(const struct vocab *);
    void (*destroy)(void *);
    pthread_mutex_t creating; /* guards `destroy`, and the setting of `value` */
    _Atomic(void *) value;
};

struct attachments {
    pthread_mutex_t lock; /* guards the choice of a slot: `create`, and the raising of `count` */
    atomic_size_t count;
    struct attachment slots[ATTACHMENTS_MAX];
};

struct attachments *attachments_create(void)
{
    struct attachments *attachments = calloc(1, sizeof *attachments);
    if (!attachments)
        return NULL;
    pthread_mutex_init(&attachments->lock, NULL);
    for (size_t i = 0; i < ATTACHMENTS_MAX; i++)
        pthread_mutex_init(&attachments->slots[i].creating, NULL);
    return attachments;
}

void attachments_destroy(struct attachments *attachments)
{
    if (!attachments)
        return;
    for (size_t i = 0; i < ATTACHMENTS_MAX; i++) {
        struct attachment *slot = &attachments->slots[i];
        if (slot->value)
            slot->destroy(slot->value);
        pthread_mutex_destroy(&slot->creating);
    }
    pthread_mutex_destroy(&attachments->lock);
    free(attachments);
}

static struct attachment *attachments_find(struct attachments *attachments,
                                           void *(*create)(const struct vocab *))
{
    for (size_t i = 0, count = attachments->count; i < count; i++) {
        if (attachments->slots[i].create == create)
            return &attachments->slots[i];
    }
    return NULL;
}

static struct attachment *attachments_claim(struct attachments *attachments,
                                            void *(*create)(const struct vocab *))
{
    pthread_mutex_lock(&attachments->lock);
    struct attachment *slot = attachments_find(attachments, create);
    if (!slot && attachments->count < ATTACHMENTS_MAX) {
        slot = &attachments->slots[attachments->count];
        slot->create = create;
        attachments->count++;
    }
    pthread_mutex_unlock(&attachments->lock);
    return slot;
}

void *attachments_get(struct attachments *attachments, const struct vocab *vocab,
                      void *(*create)(const struct vocab *), void (*destroy)(void *))
{
    struct attachment *slot = attachments_find(attachments, create);
    if (!slot)
        slot = attachments_claim(attachments, create);
    if (!slot)
        return NULL;
    if (!slot->value) {
        pthread_mutex_lock(&slot->creating);
        if (!slot->value) {
            slot->destroy = destroy;
            slot->value = create(vocab);
        }
        pthread_mutex_unlock(&slot->creating);
    }
    return slot->value;
}
