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

/* Lists the tokens' ranks after those that the vocabulary has, and defines the escapes. */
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
            bool word = operations.data[index] == OPERATION_ESCAPE_WORD;
            *shape = vocab_escape_shape(word);
            vocab->tables.links[first + index] =
                (struct vocab_link){0, word ? VOCAB_LINK_ESCAPE_WORD : VOCAB_LINK_ESCAPE_OTHER};
            vocab->defined.outline_bytes += vocab_text_cost(*shape);
        }
    }
    return (uint32_t)(end - start);
}

struct token_reader {
    struct vocab_leaves left; /* the sizes move on, and the suffixes stay */
    uint8_t *out;
    size_t last_size;
    uint64_t outline_bytes;
    size_t suffixes_used;
};

typedef uint8_t half_token __attribute__((vector_size(COPY / 2)));

/* The start of a token, for keeping in registers. Loading it from where it has just been written
 * in pieces would stall. */
struct token_start {
    half_token halves[2];
};

/* Keeps `shared` bytes, and takes the others from the same places in `text`. */
static inline void replace_suffix(struct token_start *start, size_t shared, const uint8_t *text)
{
    const half_token places = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
#pragma GCC unroll 2
    for (size_t i = 0; i < 2; i++) {
        half_token other,
            kept = (half_token)(places + (uint8_t)(i * sizeof other) < (uint8_t)shared);
        memcpy(&other, text + i * sizeof other, sizeof other);
        start->halves[i] = (start->halves[i] & kept) | (other & ~kept);
    }
}

/* Writes the next tokens, each with a newline, and up to COPY bytes more. */
static bool write_tokens(struct token_reader *shared_reader, size_t count)
{
    struct token_reader reader = *shared_reader;
    struct bytes suffixes = reader.left.suffixes;
    struct token_start start;
    memcpy(&start, reader.out - (reader.last_size ? reader.last_size + 1 : 0), COPY);
    for (size_t i = 0; i < count; i++) {
        size_t shared = reader.left.shared_sizes.data[i], suffix = reader.left.suffix_sizes.data[i];
        size_t size = shared + suffix, at = reader.suffixes_used;
        reader.outline_bytes += size > VOCAB_INLINE_MAX ? size : 0;
        if (shared > reader.last_size || size - 1 >= TOKEN_SIZE_MAX ||
            suffix > suffixes.size - at || reader.outline_bytes > VOCAB_TEXT_MAX)
            return false;
        /* The shared bytes were all suffixes once, so `at` is no less than their number. */
        if (size <= COPY && suffixes.size - at >= COPY) {
            replace_suffix(&start, shared, suffixes.data + at - shared);
            memcpy(reader.out, &start, COPY);
        } else {
            if (shared)
                memcpy(reader.out, reader.out - reader.last_size - 1, shared);
            if (suffix)
                memcpy(reader.out + shared, suffixes.data + at, suffix);
            memcpy(&start, reader.out, COPY);
        }
        reader.suffixes_used += suffix;
        reader.out[size] = '\n';
        reader.out += size + 1;
        reader.last_size = size;
    }
    reader.left.shared_sizes.data += count;
    reader.left.suffix_sizes.data += count;
    *shared_reader = reader;
    return true;
}

/* A bit for each byte of a batch of tokens, and a word of zeros. */
typedef uint64_t byte_map[BATCH * (TOKEN_SIZE_MAX + 1) / MASK_BYTES + 2];

/* The bits from `at` on, of which WINDOW are sure. */
static inline uint64_t window_at(const byte_map map, size_t at)
{
    uint64_t window;
    memcpy(&window, (const uint8_t *)map + at / 8, sizeof window);
    return le64toh(window) >> at % 8;
}

/* Most tokens are short words or separators in ASCII, which bitmaps show at a glance. */
static bool define_tokens(struct vocab *vocab, struct bytes text, const struct vocab_leaves *sizes,
                          struct vocab_ranks tokens)
{
    const struct vocab_tables tables = vocab->tables;
    uint32_t offset = (uint32_t)(text.data - vocab->token_text);
    byte_map words, separators, newlines;
    size_t end = 0;
    for (; end * MASK_BYTES < text.size; end++) {
        const uint8_t *bytes = text.data + end * MASK_BYTES;
        uint64_t word = mask_between(bytes, 'a', 'z') | mask_between(bytes, 'A', 'Z') |
                        mask_between(bytes, '0', '9') | mask_equal(bytes, '_');
        words[end] = htole64(word);
        separators[end] = htole64(~(word | mask_high(bytes)));
        newlines[end] = htole64(mask_equal(bytes, '\n'));
    }
    words[end] = separators[end] = newlines[end] = 0;
    for (size_t i = 0, at = 0; i < tokens.count; i++) {
        size_t size = (size_t)sizes->shared_sizes.data[i] + sizes->suffix_sizes.data[i];
        uint64_t all = size <= WINDOW ? ((uint64_t)1 << size) - 1 : 0;
        struct vocab_packed_shape shape;
        enum token_class class;
        if (all && !(all & ~window_at(words, at))) {
            shape = vocab_word_shape(size);
        } else if (all && !(all & ~window_at(separators, at))) {
            shape = (struct vocab_packed_shape){
                .plain_size = (uint8_t)size,
                .newlines = (uint8_t)mask_count(all & window_at(newlines, at)),
                .flags = size > VOCAB_INLINE_MAX ? VOCAB_OUTLINE : 0};
        } else if (token_next(text.data + at, size, &class) == size) {
            shape = vocab_token_shape((struct bytes){text.data + at, size}, class);
        } else {
            return false;
        }
        tables.shapes[tokens.ranks[i]] = shape;
        tables.links[tokens.ranks[i]] =
            (struct vocab_link){offset + (uint32_t)at, VOCAB_LINK_TOKEN};
        at += size + 1;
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
                                  fill->outline_bytes, 0};
    for (uint32_t done = 0; done < count; done += BATCH) {
        struct vocab_ranks batch = {vocab->token_ranks + fill->tokens + done,
                                    count - done < BATCH ? count - done : BATCH};
        struct token_reader before = reader;
        if (!write_tokens(&reader, batch.count) ||
            !define_tokens(vocab, (struct bytes){before.out, (size_t)(reader.out - before.out)},
                           &before.left, batch))
            return -EDAMAGED;
    }
    fill->tokens += count;
    fill->token_bytes = (uint32_t)(reader.out - vocab->token_text);
    fill->outline_bytes = reader.outline_bytes;
    return reader.suffixes_used == leaves->suffixes.size ? 0 : -EDAMAGED;
}
