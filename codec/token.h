/* Cuts bytes into tokens under the spaceless word model.
 *
 * A token is a word, a single CJK character, or a separator. One space between two words is
 * implied and is no token; nothing is implied next to the other classes. Within a block a word is
 * never split, however long: one that is too long for the vocabulary is spelled. A run of
 * separator bytes may be split anywhere between characters. Invalid UTF-8 bytes are separators.
 *
 * Words and CJK characters together are the underscore and the letters and digits of Unicode 14,
 * as iswalnum has them in the C.UTF-8 locale. The CJK class also holds the other scripts that are
 * written without spaces, such as Thai; Hangul forms words.
 *
 * The classes come from a fixed table that is part of the format, not from a Unicode library:
 * search relies on cutting a pattern as the text was cut, whatever was installed then.
 */
#ifndef CODEC_TOKEN_H
#define CODEC_TOKEN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The longest token in a vocabulary, and the longest separator. */
enum {
    TOKEN_SIZE_MAX = 128
};

enum token_class {
    TOKEN_WORD,
    TOKEN_CJK,
    TOKEN_SEPARATOR,
};

enum token_class token_class_of(uint32_t code_point);
/* Classifies the character at `text` and returns its length. `size` is above 0. */
size_t token_character(const uint8_t *text, size_t size, enum token_class *class);
/* Classifies the token at `text` and returns its length. The caller skips implied spaces. */
size_t token_next(const uint8_t *text, size_t size, enum token_class *class);

/* Whether a byte is an ASCII letter, digit or underscore. */
static inline bool token_ascii_is_word(uint8_t byte)
{
    /* One bit for each byte. Comparing would branch on the kind, which cannot be predicted. */
    static const uint64_t words[4] = {0x03FF000000000000, 0x07FFFFFE87FFFFFE};
    return words[byte / 64] >> byte % 64 & 1;
}

static inline bool token_continues_character(uint8_t byte)
{
    return (byte & 0xC0) == 0x80;
}

/* Reads the character that starts with a byte above 127. Returns its length, or 0 if it is not
 * valid UTF-8. */
static inline size_t token_multibyte(const uint8_t *text, size_t size, uint32_t *code_point)
{
    uint32_t lead = text[0];
    if (lead < 0xC2 || size < 2 || !token_continues_character(text[1]))
        return 0;
    *code_point = (lead & 0x1F) << 6 | (text[1] & 0x3FU);
    if (lead < 0xE0)
        return 2;
    if (size < 3 || !token_continues_character(text[2]))
        return 0;
    *code_point = (*code_point & 0x3FF) << 6 | (text[2] & 0x3FU);
    if (lead < 0xF0)
        return *code_point < 0x800 || *code_point >> 11 == 0xD800 >> 11 ? 0 : 3;
    if (lead > 0xF4 || size < 4 || !token_continues_character(text[3]))
        return 0;
    *code_point = *code_point << 6 | (text[3] & 0x3FU);
    return *code_point < 0x10000 || *code_point > 0x10FFFF ? 0 : 4;
}

#endif
