/* Seeded random numbers and text for property tests. */
#ifndef TESTS_SUPPORT_RANDOM_H
#define TESTS_SUPPORT_RANDOM_H

#include "codec/buffer.h"

struct random {
    uint64_t state;
};

/* `seed`, shifted by SCDC_TEST_SEED if that is set, so that any test can be run on other cases. */
struct random random_seeded(uint64_t seed);
uint64_t random_next(struct random *random);
/* A number in [0, bound). */
size_t random_below(struct random *random, size_t bound);

/* Each appends exactly `size` bytes. */
void random_bytes(struct random *random, size_t size, struct buffer *out);
/* Lines of made-up words with skewed frequencies and recurring phrases, among them identifiers,
 * unique ids, Cyrillic, CJK, punctuation and CRLF. */
void random_text(struct random *random, size_t size, struct buffer *out);

#endif
