#include "codec/encoder/tokenizer.h"

#include <string.h>

static void set_bits(uint64_t *bits, size_t offset, uint64_t pattern)
{
    unsigned shift = offset % MASK_BYTES;
    bits[offset / MASK_BYTES] |= pattern << shift;
    bits[offset / MASK_BYTES + 1] |= pattern >> 1 >> (MASK_BYTES - 1 - shift);
}

static enum token_class class_of(struct tokenizer *tokenizer, uint32_t code_point)
{
    if (code_point >= sizeof tokenizer->classes)
        return token_class_of(code_point);
    if (!tokenizer->classes[code_point])
        tokenizer->classes[code_point] = (uint8_t)(token_class_of(code_point) + 1);
    return (enum token_class)(tokenizer->classes[code_point] - 1);
}

/* Marks the run of bytes above 127 that starts at `at`, and returns its end. */
static size_t mark_high_run(struct tokenizer *tokenizer, size_t at)
{
    bool after_invalid = false;
    while (tokenizer->text[at] >= 0x80) {
        uint32_t code_point;
        size_t length = token_multibyte(tokenizer->text + at, 4, &code_point);
        enum token_class class = length ? class_of(tokenizer, code_point) : TOKEN_SEPARATOR;
        if (class == TOKEN_WORD)
            set_bits(tokenizer->words, at, mask_first(length));
        else if (class == TOKEN_CJK)
            set_bits(tokenizer->cuts, at, 1 | (uint64_t)1 << length);
        else if (length == 0 && !after_invalid)
            set_bits(tokenizer->cuts, at, 1);
        after_invalid = length == 0;
        at += length ? length : 1;
    }
    return at;
}

/* The text is followed by zeros, which end every word and character. */
static void mark_classes(struct tokenizer *tokenizer, size_t chunks)
{
    memset(tokenizer->words, 0, (chunks + 1) * sizeof *tokenizer->words);
    memset(tokenizer->cuts, 0, (chunks + 1) * sizeof *tokenizer->cuts);
    size_t marked = 0;
    uint32_t lines = 0;
    for (size_t chunk = 0; chunk < chunks; chunk++) {
        size_t base = chunk * MASK_BYTES;
        const uint8_t *bytes = tokenizer->text + base;
        uint64_t high = mask_between(bytes, 0x80, 0xFF);
        uint64_t newlines = mask_equal(bytes, '\n');
        tokenizer->words[chunk] |= mask_between(bytes, 'a', 'z') | mask_between(bytes, 'A', 'Z') |
                                   mask_between(bytes, '0', '9') | mask_equal(bytes, '_');
        tokenizer->newlines[chunk] = newlines;
        tokenizer->lines_before[chunk] = lines;
        lines += mask_count(newlines);
        for (high &= ~(high << 1); high; high &= high - 1) {
            size_t at = base + (size_t)__builtin_ctzll(high);
            if (at >= marked)
                marked = mark_high_run(tokenizer, at);
        }
    }
}

/* Lists the tokens. Returns whether one of them covers a whole chunk, and so may be too long. */
static bool list_tokens(struct tokenizer *tokenizer, size_t size, size_t chunks)
{
    uint32_t *starts = tokenizer->starts;
    uint32_t *ends = tokenizer->ends;
    uint64_t word_carry = 0;
    uint64_t implied_carry = 0;
    bool long_token = false;
    for (size_t chunk = 0; chunk < chunks; chunk++) {
        uint32_t base = (uint32_t)chunk * MASK_BYTES;
        uint64_t words = tokenizer->words[chunk];
        uint64_t after_word = words << 1 | word_carry;
        uint64_t before_word = words >> 1 | tokenizer->words[chunk + 1] << 63;
        uint64_t implied = mask_equal(tokenizer->text + base, ' ') & after_word & before_word;
        uint64_t edges = (words ^ after_word) | tokenizer->cuts[chunk];
        uint64_t first = chunk == 0;
        edges &= mask_first(size - base);
        starts = mask_list((edges | first) & ~implied, base, starts);
        ends = mask_list(edges & ~(implied << 1 | implied_carry | first), base, ends);
        long_token |= edges == 0;
        word_carry = words >> 63;
        implied_carry = implied >> 63;
    }
    *ends = (uint32_t)size;
    tokenizer->count = (uint32_t)(starts - tokenizer->starts);
    return long_token;
}

void tokenizer_recut(struct tokenizer *tokenizer, uint32_t first,
                     size_t (*piece)(void *context, uint32_t index, struct bytes rest),
                     void *context)
{
    /* Move the tokens to the end of the lists. Every token has a byte, so pieces cannot catch up.
     */
    uint32_t moved = tokenizer->count - first;
    uint32_t *starts = tokenizer->starts + TOKENS_MAX - moved;
    uint32_t *ends = tokenizer->ends + TOKENS_MAX - moved;
    memmove(starts, tokenizer->starts + first, moved * sizeof *starts);
    memmove(ends, tokenizer->ends + first, moved * sizeof *ends);
    uint32_t count = first;
    for (uint32_t i = 0; i < moved; i++) {
        for (uint32_t at = starts[i], end = ends[i]; at < end; count++) {
            tokenizer->starts[count] = at;
            at +=
                (uint32_t)piece(context, first + i, (struct bytes){tokenizer->text + at, end - at});
            tokenizer->ends[count] = at;
        }
    }
    tokenizer->count = count;
}

static size_t short_piece(void *context, uint32_t index, struct bytes rest)
{
    (void)context;
    (void)index;
    enum token_class class;
    return rest.size > TOKEN_SIZE_MAX ? token_next(rest.data, rest.size, &class) : rest.size;
}

static void cut_long_separators(struct tokenizer *tokenizer)
{
    for (uint32_t i = 0; i < tokenizer->count; i++) {
        if (tokenizer_token(tokenizer, i).size > TOKEN_SIZE_MAX &&
            !tokenizer_is_word(tokenizer, i)) {
            tokenizer_recut(tokenizer, i, short_piece, NULL);
            return;
        }
    }
}

void tokenizer_run(struct tokenizer *tokenizer, struct bytes plain)
{
    size_t chunks = plain.size / MASK_BYTES + 1;
    memcpy(tokenizer->text, plain.data, plain.size);
    memset(tokenizer->text + plain.size, 0, MASK_BYTES);
    mark_classes(tokenizer, chunks);
    if (list_tokens(tokenizer, plain.size, chunks))
        cut_long_separators(tokenizer);
}
