#include "codec/search/words/split.h"

#include "codec/byte_masks.h"
#include "codec/token.h"

#include <string.h>

static uint64_t ascii_word_bytes(const uint8_t *bytes)
{
    return mask_between(bytes, 'a', 'z') | mask_between(bytes, 'A', 'Z') |
           mask_between(bytes, '0', '9') | mask_equal(bytes, '_');
}

/* Adds the word characters among the `wide` bytes of a chunk. Cuts `*size` back to the start of a
 * character that the chunk's end would split. */
static uint64_t wide_word_bytes(struct bytes rest, uint64_t wide, size_t *size)
{
    uint64_t in_words = 0;
    while (wide) {
        size_t at = (size_t)__builtin_ctzll(wide);
        enum token_class class;
        size_t length = token_character(rest.data + at, rest.size - at, &class);
        if (at + length > MASK_BYTES) {
            *size = at;
            break;
        }
        uint64_t character = mask_first(length) << at;
        in_words |= class == TOKEN_SEPARATOR ? 0 : character;
        wide &= ~character;
    }
    return in_words;
}

bool split_refill(struct split *split)
{
    while (!split->edges && split->end < split->text.size) {
        struct bytes rest = {split->text.data + split->end, split->text.size - split->end};
        size_t size = rest.size < MASK_BYTES ? rest.size : MASK_BYTES;
        uint8_t padded[MASK_BYTES] = {0};
        const uint8_t *chunk = size < MASK_BYTES ? memcpy(padded, rest.data, size) : rest.data;
        uint64_t in_words =
            ascii_word_bytes(chunk) | wide_word_bytes(rest, mask_between(chunk, 0x80, 0xff), &size);
        split->edges = (in_words ^ (in_words << 1 | split->in_word)) & mask_first(size);
        split->in_word = in_words >> (size - 1) & 1;
        split->start = split->end;
        split->end += size;
    }
    return split->edges;
}
