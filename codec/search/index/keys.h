/* The keys of an index.
 *
 * A token of the vocabulary is listed under its rank. Spelled tokens are too many to list, and must
 * be found by any part of them, so they are listed under their grams, with case folded:
 *
 * - Every four bytes of the token and its newline. The keys of grams that start with the same three
 *   bytes are adjacent, which serves terms of three bytes too.
 * - One in LONG_SAMPLING of its runs of LONG_GRAM bytes, chosen by their contents. They tell apart
 *   ids, and names that are made of common parts.
 */
#ifndef CODEC_SEARCH_INDEX_KEYS_H
#define CODEC_SEARCH_INDEX_KEYS_H

#include "codec/buffer.h"

enum {
    SHORT_GRAM = 4,
    SHORT_FAMILY = 32, /* keys for each hash of three bytes */
    LONG_GRAM = 8,
    LONG_SAMPLING = 4,

    KEY_SHORT_FIRST = 1 << 22,                /* ranks lie below */
    KEY_SPELLS = KEY_SHORT_FIRST + (1 << 21), /* runs that have any spelled token */
    KEY_CROWDED,                              /* runs whose short grams were too many to list */
    KEY_LONG_FIRST = 1 << 23,
    KEY_END = KEY_LONG_FIRST + (1 << 22),
};

/* The first key for grams that start with these three bytes. */
static inline uint32_t key_of_family(const uint8_t *gram)
{
    uint32_t bytes = gram[0] | (uint32_t)gram[1] << 8 | (uint32_t)gram[2] << 16;
    return KEY_SHORT_FIRST + (bytes * 0x9e3779b1U >> 16) * SHORT_FAMILY;
}

static inline uint32_t key_of_short(const uint8_t *gram)
{
    /* Letters get 1 to 26 and the underscore 31; the sum moves digits to where letters are rare. */
    return key_of_family(gram) + (gram[3] + (gram[3] < 0x40 ? 6U : 0U)) % SHORT_FAMILY;
}

/* False if the gram is not among those sampled. */
bool key_of_long(const uint8_t *gram, uint32_t *key);

/* Folding follows the C library, so an index is of use only where it gives the same digest. */
uint64_t keys_fold_digest(void);

#endif
