#include "codec/search/index/keys.h"

#include "codec/search/fold.h"
#include "codec/vocab.h"

#include <endian.h>
#include <pthread.h>
#include <string.h>

_Static_assert((int)VOCAB_SIZE_MAX <= (int)KEY_SHORT_FIRST, "every rank is a key");

enum {
    CASED_END = 0x1f000 /* no script beyond has case */
};

static const uint64_t multiplier = 0x9e3779b97f4a7c15;
static pthread_once_t digest_once = PTHREAD_ONCE_INIT;
static uint64_t fold_digest; /* set once */

bool key_of_long(const uint8_t *gram, uint32_t *key)
{
    uint64_t hash;
    memcpy(&hash, gram, LONG_GRAM);
    hash = le64toh(hash) * multiplier;
    hash = (hash ^ hash >> 32) * multiplier;
    *key = KEY_LONG_FIRST + (uint32_t)(hash >> 42);
    return (hash >> 32) % LONG_SAMPLING == 0;
}

static void compute_fold_digest(void)
{
    for (uint32_t point = 0; point < CASED_END; point++) {
        uint64_t folded = fold_code_point(point);
        if (folded != point)
            fold_digest = fold_digest * multiplier + (folded << 32 | point);
    }
}

uint64_t keys_fold_digest(void)
{
    pthread_once(&digest_once, compute_fold_digest);
    return fold_digest;
}
