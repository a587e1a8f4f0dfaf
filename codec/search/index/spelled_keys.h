/* The keys of an index of spelled tokens.
 *
 * Names are made of a few thousand words, joined by underscores and digits. Most of their grams
 * only tell how the words were joined, and are left out: a gram is three letters or three digits,
 * and the next byte if that is one too. Bytes outside ASCII count as letters. Three letters
 * alone are no gram after an ASCII letter, with which they make one.
 */
#ifndef CODEC_SEARCH_INDEX_SPELLED_KEYS_H
#define CODEC_SEARCH_INDEX_SPELLED_KEYS_H

#include "codec/search/index/keys.h"

enum {
    SPELLED_FAMILY = 32, /* keys that start with the same three bytes */
    SPELLED_KEYS = 65536 * SPELLED_FAMILY,

    /* Where each sort of gram starts. The case of a gram is that of its second byte. */
    SPELLED_DIGITS = 0,
    SPELLED_LOWER = SPELLED_KEYS,
    SPELLED_UPPER = 2 * SPELLED_KEYS,
    /* Runs whose grams of digits, or of letters, are left out. They may have any. */
    SPELLED_ANY_DIGITS = 3 * SPELLED_KEYS,
    SPELLED_ANY_LETTERS,
};

static inline bool spelled_is_digit(uint8_t byte)
{
    return (uint8_t)(byte - '0') < 10;
}

static inline bool spelled_is_letter(uint8_t byte)
{
    return ((uint8_t)((byte | 0x20) - 'a') < 26) | (byte >= 0x80);
}

static inline uint32_t spelled_sort_of_letters(const uint8_t *gram)
{
    return (uint8_t)(gram[1] - 'A') < 26 ? SPELLED_UPPER : SPELLED_LOWER;
}

/* The first key of a sort's grams that start with these three bytes. It stands for the three alone,
 * and a fourth byte adds its low five bits. */
static inline uint32_t spelled_family(const uint8_t *gram)
{
    uint32_t family = (gram[0] & 31U) << 10 | (gram[1] & 31U) << 5 | (gram[2] & 31U);
    if ((gram[0] | gram[1] | gram[2]) >= 0x80)
        family = 0x8000 |
                 (gram[0] | (uint32_t)gram[1] << 8 | (uint32_t)gram[2] << 16) * 0x9e3779b1U >> 17;
    return family * SPELLED_FAMILY;
}

#endif
