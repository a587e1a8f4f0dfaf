/* Characters as grep sees them in the C.UTF-8 locale: their encoding, case and classes.
 *
 * Nothing here depends on the process locale. ASCII is answered inline; the first question about
 * any other character loads C.UTF-8, and where that is missing utf8proc's tables stand in.
 */
#ifndef CODEC_SEARCH_FOLD_H
#define CODEC_SEARCH_FOLD_H

#include "codec/buffer.h"

enum {
    /* A byte that is no part of a valid UTF-8 character decodes as CHARACTER_STRAY + the byte. It
     * folds to itself and belongs to no class. */
    CHARACTER_STRAY = 0x110000,
    CHARACTER_SIZE_MAX = 4,
    FOLD_VARIANTS_MAX = 4,
};

enum character_class {
    CLASS_ALNUM,
    CLASS_ALPHA,
    CLASS_BLANK,
    CLASS_CNTRL,
    CLASS_DIGIT,
    CLASS_GRAPH,
    CLASS_LOWER,
    CLASS_PRINT,
    CLASS_PUNCT,
    CLASS_SPACE,
    CLASS_UPPER,
    CLASS_XDIGIT,
    CLASS_COUNT,
};

/* The class that a bracket expression calls `name`, or CLASS_COUNT. */
enum character_class character_class_named(struct bytes name);
bool character_in_class(uint32_t code_point, enum character_class which);

/* Decodes the character at `text` and returns its length. `size` is above 0. */
static inline size_t character_decode(const uint8_t *text, size_t size, uint32_t *code_point)
{
    uint32_t lead = text[0];
    *code_point = lead;
    if (lead < 0x80)
        return 1;
    *code_point += CHARACTER_STRAY;
    size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    if (lead < 0xc2 || lead > 0xf4 || size < length)
        return 1;
    uint32_t value = lead & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xc0) != 0x80)
            return 1;
        value = value << 6 | (text[i] & 0x3f);
    }
    if ((length == 3 && (value < 0x800 || value >> 11 == 0xd800 >> 11)) ||
        (length == 4 && (value < 0x10000 || value >= CHARACTER_STRAY)))
        return 1;
    *code_point = value;
    return length;
}

/* The inverse of character_decode. Returns the length. */
size_t character_encode(uint32_t code_point, uint8_t out[CHARACTER_SIZE_MAX]);
/* Decodes the character that holds the byte at `offset`, and returns where it starts. */
size_t character_around(struct bytes text, size_t offset, uint32_t *code_point);

/* The parts of the inline functions below that lie beyond ASCII. */
uint32_t fold_wide_code_point(uint32_t code_point);
uint32_t fold_wide_upper(uint32_t code_point);

/* Any two characters that grep -i treats as equal fold alike, and so do nearly all that PCRE2 does:
 * see regex/perl_case.h. The result folds to itself, and is lower case unless that is longer in
 * UTF-8. It may be shorter: U+017F, U+0131 and U+212A fold to s, i and k. */
static inline uint32_t fold_code_point(uint32_t code_point)
{
    if (code_point >= 0x80)
        return fold_wide_code_point(code_point);
    return code_point - 'A' < 26 ? code_point + ('a' - 'A') : code_point;
}

/* Without -P, grep -i treats two characters as equal exactly when this gives the same for both. */
static inline uint32_t fold_upper(uint32_t code_point)
{
    if (code_point >= 0x80)
        return fold_wide_upper(code_point);
    return code_point - 'a' < 26 ? code_point - ('a' - 'A') : code_point;
}

/* Lists every character that folds as this one does, itself included. Returns their number. */
size_t fold_variants(uint32_t code_point, uint32_t variants[FOLD_VARIANTS_MAX]);

/* Whether grep -w counts the character as part of a word. Unlike TOKEN_WORD, CJK letters are. */
static inline bool word_character(uint32_t code_point)
{
    if (code_point >= 0x80)
        return character_in_class(code_point, CLASS_ALNUM);
    return (code_point | 0x20) - 'a' < 26 || code_point - '0' < 10 || code_point == '_';
}

/* Whether a word character starts at `offset`, which may be the text's size. */
static inline bool word_character_at(struct bytes text, size_t offset)
{
    uint32_t code_point = 0;
    if (offset < text.size)
        character_decode(text.data + offset, text.size - offset, &code_point);
    return word_character(code_point);
}

/* Whether the byte before `offset`, which may be 0, belongs to a word character. */
static inline bool word_character_before(struct bytes text, size_t offset)
{
    uint32_t code_point = offset ? text.data[offset - 1] : 0;
    if (code_point >= 0x80)
        character_around(text, offset - 1, &code_point);
    return word_character(code_point);
}

#endif
