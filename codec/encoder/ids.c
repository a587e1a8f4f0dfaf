#include "codec/encoder/ids.h"

enum {
    ID_SIZE_MIN = 4,     /* there are too few shorter ones to matter */
    JUMBLE_SIZE_MIN = 8, /* of a mixture such as base 64 */
    LOOKED_AT_MAX = 24,
};

bool word_looks_like_id(struct bytes word)
{
    size_t size = word.size < LOOKED_AT_MAX ? word.size : LOOKED_AT_MAX;
    if (size < ID_SIZE_MIN)
        return false;
    size_t digits = 0;
    size_t hex_letters = 0;
    size_t jumps = 0; /* between a digit and a letter, or up to a capital */
    bool after_digit = false;
    bool after_small = false;
    bool after_letter = false;
    for (size_t at = 0; at < size; at++) {
        uint8_t byte = word.data[at];
        bool digit = (uint8_t)(byte - '0') < 10;
        bool small = (uint8_t)(byte - 'a') < 26;
        bool capital = (uint8_t)(byte - 'A') < 26;
        digits += digit;
        hex_letters += (uint8_t)((byte | 0x20) - 'a') < 6;
        jumps += (digit & after_letter) | (small & after_digit) |
                 (capital & (after_digit | after_small));
        after_digit = digit;
        after_small = small;
        after_letter = small | capital;
    }
    return 2 * digits > size ||
           (digits + hex_letters == size && (digits > 0 || size >= JUMBLE_SIZE_MIN)) ||
           (size >= JUMBLE_SIZE_MIN && 4 * jumps > size);
}
