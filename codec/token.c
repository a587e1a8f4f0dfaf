#include "codec/token.h"

size_t token_character(const uint8_t *text, size_t size, enum token_class *class)
{
    if (text[0] < 0x80) {
        *class = token_ascii_is_word(text[0]) ? TOKEN_WORD : TOKEN_SEPARATOR;
        return 1;
    }
    uint32_t code_point;
    size_t length = token_multibyte(text, size, &code_point);
    *class = length ? token_class_of(code_point) : TOKEN_SEPARATOR;
    return length ? length : 1;
}

size_t token_next(const uint8_t *text, size_t size, enum token_class *class)
{
    size_t length = token_character(text, size, class);
    if (*class == TOKEN_CJK)
        return length;
    size_t longest = *class == TOKEN_WORD ? size : TOKEN_SIZE_MAX;
    while (length < size) {
        if (*class == TOKEN_WORD && token_ascii_is_word(text[length])) {
            length++;
            continue;
        }
        enum token_class next;
        size_t more = token_character(text + length, size - length, &next);
        if (next != *class || length + more > longest)
            break;
        length += more;
    }
    return length;
}
