#include "codec/search/traits.h"

#include "codec/search/normal.h"

#include <string.h>

enum {
    ASCII_STRIDE = 32
};

static bool stride_is_ascii(const uint8_t *at)
{
    uint64_t words[ASCII_STRIDE / sizeof(uint64_t)];
    memcpy(words, at, sizeof words);
    return !((words[0] | words[1] | words[2] | words[3]) & 0x8080808080808080U);
}

/* The length of the character that starts with a byte above 127, or 0 if it is malformed. */
static size_t sequence_length(const uint8_t *at, size_t left)
{
    uint8_t lead = at[0];
    size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    if (lead < 0xc2 || lead > 0xf4 || length > left)
        return 0;
    /* The second byte's range rules out overlong forms, surrogates and values past U+10FFFF. */
    uint8_t lowest = lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80;
    uint8_t highest = lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf;
    if (at[1] < lowest || at[1] > highest)
        return 0;
    for (size_t i = 2; i < length; i++)
        if ((at[i] & 0xc0) != 0x80)
            return 0;
    return length;
}

size_t utf8_valid_prefix(struct bytes text)
{
    size_t at = 0;
    while (at < text.size) {
        while (text.size - at >= ASCII_STRIDE && stride_is_ascii(text.data + at))
            at += ASCII_STRIDE;
        size_t end = text.size - at < ASCII_STRIDE ? text.size : at + ASCII_STRIDE;
        while (at < end) {
            size_t length =
                text.data[at] < 0x80 ? 1 : sequence_length(text.data + at, text.size - at);
            if (!length)
                return at;
            at += length;
        }
    }
    return at;
}

static size_t ascii_prefix(struct bytes text)
{
    size_t at = 0;
    while (text.size - at >= ASCII_STRIDE && stride_is_ascii(text.data + at))
        at += ASCII_STRIDE;
    while (at < text.size && text.data[at] < 0x80)
        at++;
    return at;
}

bool text_is_ascii(struct bytes text)
{
    return ascii_prefix(text) == text.size;
}

/* TEXT_BLOCK_NO_CJK and TEXT_BLOCK_NORMAL. */
static unsigned traits_of_letters(struct bytes text)
{
    const unsigned abnormal = CHARACTER_COMBINES | CHARACTER_INVISIBLE | CHARACTER_UNSTABLE;
    unsigned all = 0, of_cjk = 0;
    for (size_t at = 0; at < text.size;) {
        unsigned properties = character_take(text, &at);
        all |= properties;
        of_cjk |= properties & CHARACTER_CJK ? properties : 0;
        if (at < text.size && text.data[at] < 0x80)
            at += ascii_prefix((struct bytes){text.data + at, text.size - at});
    }
    return (of_cjk ? 0U : TEXT_BLOCK_NO_CJK) |
           ((all & abnormal) || (of_cjk & CHARACTER_FOLDS) ? 0U : TEXT_BLOCK_NORMAL);
}

uint8_t text_traits(struct bytes plain)
{
    unsigned traits = plain.size && memchr(plain.data, 0, plain.size) ? TEXT_BLOCK_HAS_NUL : 0;
    size_t ascii = ascii_prefix(plain);
    if (ascii == plain.size)
        return (uint8_t)(traits | TEXT_BLOCK_ASCII | TEXT_BLOCK_NO_CJK);
    struct bytes rest = {plain.data + ascii, plain.size - ascii};
    if (utf8_valid_prefix(rest) != rest.size)
        traits |= TEXT_BLOCK_NOT_UTF8;
    if (plain.data[0] >= 0xfe)
        traits |= TEXT_BLOCK_MARKED;
    return (uint8_t)(traits | traits_of_letters(rest));
}
