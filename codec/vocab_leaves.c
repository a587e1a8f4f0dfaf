/* Defines the tokens and escapes of a saved entry list, many at a time. */
#include "codec/vocab_format.h"
#include "codec/vocab_private.h"

#include "codec/byte_masks.h"
#include "codec/error.h"

#include <endian.h>

enum {
    BATCH = 256, /* tokens */
    COPY = 32,
    WINDOW = 56, /* bits that a load at any byte of a bitmap surely holds */
};

/* Lists the tokens' ranks after those that the vocabulary has, and gives escapes their shapes. */
static uint32_t list_leaves(struct vocab *vocab, struct bytes operations)
{
    uint32_t first = vocab_size(vocab), *start = vocab->token_ranks + vocab->defined.tokens;
    uint32_t *end = start;
    for (size_t at = 0; at < operations.size; at += MASK_BYTES) {
        uint8_t stride[MASK_BYTES];
        size_t left = operations.size - at;
        memset(stride, OPERATION_PHRASE, sizeof stride);
        memcpy(stride, operations.data + at, left < MASK_BYTES ? left : MASK_BYTES);
        end = mask_list(mask_equal(stride, OPERATION_TOKEN), first + (uint32_t)at, end);
        for (uint64_t escapes = mask_between(stride, OPERATION_ESCAPE_WORD, OPERATION_PHRASE - 1);
             escapes; escapes &= escapes - 1) {
            size_t index = at + (size_t)__builtin_ctzll(escapes);
            struct vocab_packed_shape *shape = &vocab->tables.shapes[first + index];
            *shape = vocab_escape_shape(operations.data[index] == OPERATION_ESCAPE_WORD);
            vocab->defined.outline_bytes += vocab_text_cost(*shape);
        }
    }
    return (uint32_t)(end - start);
}

struct token_reader {
    struct vocab_leaves left;
    uint8_t *out;
    size_t last_size;
    uint64_t outline_bytes;
};

/* Writes the next tokens, each with a newline, and up to COPY bytes more. */
static bool write_tokens(struct token_reader *shared_reader, size_t count)
{
    struct token_reader reader = *shared_reader;
    struct bytes *suffixes = &reader.left.suffixes;
    for (size_t i = 0; i < count; i++) {
        size_t shared = reader.left.shared_sizes.data[i], suffix = reader.left.suffix_sizes.data[i];
        size_t size = shared + suffix;
        reader.outline_bytes += size > VOCAB_INLINE_MAX ? size : 0;
        if (shared > reader.last_size || size - 1 >= TOKEN_SIZE_MAX || suffix > suffixes->size ||
            reader.outline_bytes > VOCAB_TEXT_MAX)
            return false;
        const uint8_t *last = reader.out - (reader.last_size ? reader.last_size + 1 : 0);
        if (shared <= COPY && suffix <= COPY && suffixes->size >= COPY) {
            uint8_t prefix[COPY];
            memcpy(prefix, last, COPY);
            memcpy(reader.out, prefix, COPY);
            memcpy(reader.out + shared, suffixes->data, COPY);
        } else {
            memcpy(reader.out, last, shared);
            if (suffix)
                memcpy(reader.out + shared, suffixes->data, suffix);
        }
        if (suffix)
            *suffixes = (struct bytes){suffixes->data + suffix, suffixes->size - suffix};
        reader.out[size] = '\n';
        reader.out += size + 1;
        reader.last_size = size;
    }
    reader.left.shared_sizes.data += count;
    reader.left.suffix_sizes.data += count;
    *shared_reader = reader;
    return true;
}

/* Most tokens are words in ASCII, which a bitmap of all other bytes shows at a glance. */
static bool shape_tokens(struct vocab_packed_shape *shapes, struct bytes text,
                         const struct vocab_leaves *sizes, struct vocab_ranks tokens)
{
    uint64_t others[BATCH * (TOKEN_SIZE_MAX + 1) / MASK_BYTES + 2];
    for (size_t at = 0; at < text.size; at += MASK_BYTES) {
        const uint8_t *bytes = text.data + at;
        others[at / MASK_BYTES] =
            htole64(~(mask_between(bytes, 'a', 'z') | mask_between(bytes, 'A', 'Z') |
                      mask_between(bytes, '0', '9') | mask_equal(bytes, '_')));
        others[at / MASK_BYTES + 1] = 0;
    }
    for (size_t i = 0, at = 0; i < tokens.count; i++) {
        struct bytes token = {text.data + at,
                              (size_t)sizes->shared_sizes.data[i] + sizes->suffix_sizes.data[i]};
        uint64_t window;
        memcpy(&window, (const uint8_t *)others + at / 8, sizeof window);
        size_t plain = (size_t)__builtin_ctzll(le64toh(window) >> at % 8 | (uint64_t)1 << WINDOW);
        enum token_class class = TOKEN_WORD;
        if (plain < token.size && token_next(token.data, token.size, &class) != token.size)
            return false;
        shapes[tokens.ranks[i]] =
            class == TOKEN_WORD ? vocab_word_shape(token.size) : vocab_token_shape(token, class);
        at += token.size + 1;
    }
    return true;
}

int vocab_define_leaves(struct vocab *vocab, const struct vocab_leaves *leaves)
{
    struct vocab_fill *fill = &vocab->defined;
    uint32_t count = list_leaves(vocab, leaves->operations);
    if (leaves->shared_sizes.size != count || leaves->suffix_sizes.size != count)
        return -EDAMAGED;
    struct token_reader reader = {*leaves, vocab->token_text + fill->token_bytes, 0,
                                  fill->outline_bytes};
    for (uint32_t done = 0; done < count; done += BATCH) {
        struct vocab_ranks batch = {vocab->token_ranks + fill->tokens + done,
                                    count - done < BATCH ? count - done : BATCH};
        struct token_reader before = reader;
        if (!write_tokens(&reader, batch.count) ||
            !shape_tokens(vocab->tables.shapes,
                          (struct bytes){before.out, (size_t)(reader.out - before.out)},
                          &before.left, batch))
            return -EDAMAGED;
    }
    fill->tokens += count;
    fill->token_bytes = (uint32_t)(reader.out - vocab->token_text);
    fill->outline_bytes = reader.outline_bytes;
    return reader.left.suffixes.size ? -EDAMAGED : 0;
}
