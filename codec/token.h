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

#endif
