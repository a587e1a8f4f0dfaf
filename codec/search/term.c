#include "codec/search/term.h"

#include "codec/search/fold.h"

#include <string.h>

#define EVERY_BYTE(value) (0x0101010101010101ULL * (value))

static uint64_t fold_ascii(uint64_t bytes)
{
    uint64_t from_a = bytes + EVERY_BYTE(0x80 - 'A'), past_z = bytes + EVERY_BYTE(0x7f - 'Z');
    return bytes | (from_a & ~past_z & EVERY_BYTE(0x80)) >> 2;
}

/* With `pad`, fills up with newlines at each newline. Returns the size written. */
static size_t fold_text(struct bytes text, uint8_t *folded, bool pad)
{
    size_t in = 0, out = 0;
    while (in < text.size) {
        uint64_t bytes = EVERY_BYTE(0x80);
        if (in == out && text.size - in >= sizeof bytes)
            memcpy(&bytes, text.data + in, sizeof bytes);
        if (!(bytes & EVERY_BYTE(0x80))) {
            bytes = fold_ascii(bytes);
            memcpy(folded + out, &bytes, sizeof bytes);
            out = in += sizeof bytes;
            continue;
        }
        uint32_t code_point;
        in += character_decode(text.data + in, text.size - in, &code_point);
        uint8_t encoded[CHARACTER_SIZE_MAX];
        size_t size = character_encode(fold_code_point(code_point), encoded);
        for (size_t i = 0; i < size && out < in; i++)
            folded[out++] = encoded[i];
        while (pad && code_point == '\n' && out < in)
            folded[out++] = '\n';
    }
    return out;
}

void term_fold_tokens(struct bytes text, uint8_t *folded)
{
    for (size_t at = fold_text(text, folded, true); at < text.size; at++)
        folded[at] = '\n';
}

size_t term_fold(struct bytes text, uint8_t *folded)
{
    return fold_text(text, folded, false);
}
