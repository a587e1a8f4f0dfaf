#include "codec/encoder/tokenizer.h"

#include "codec/simd/wide_lanes.h"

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
static void mark_high_runs(struct tokenizer *tokenizer, size_t chunks)
{
    size_t marked = 0;
    for (size_t chunk = 0; chunk < chunks; chunk++) {
        uint64_t high = tokenizer->high[chunk];
        for (high &= ~(high << 1); high; high &= high - 1) {
            size_t at = chunk * MASK_BYTES + (size_t)__builtin_ctzll(high);
            if (at >= marked)
                marked = mark_high_run(tokenizer, at);
        }
    }
}

/* The passes over all chunks are written once, for either set of these. */
struct mask_steps {
    uint64_t (*between)(const uint8_t *bytes, uint8_t low, uint8_t high);
    uint32_t (*count)(uint64_t mask);
    uint32_t *(*list)(uint64_t mask, uint32_t base, uint32_t *list);
};

#define PASS static inline __attribute__((always_inline))

PASS void mark_ascii(struct tokenizer *tokenizer, size_t chunks, struct mask_steps masks)
{
    uint32_t lines = 0;
    for (size_t chunk = 0; chunk < chunks; chunk++) {
        const uint8_t *bytes = tokenizer->text + chunk * MASK_BYTES;
        uint64_t words = masks.between(bytes, 'a', 'z') | masks.between(bytes, 'A', 'Z') |
                         masks.between(bytes, '0', '9') | masks.between(bytes, '_', '_');
        uint64_t spaces = masks.between(bytes, ' ', ' ');
        uint64_t high = masks.between(bytes, 0x80, 0xFF);
        uint64_t newlines = masks.between(bytes, '\n', '\n');
        tokenizer->words[chunk] = words;
        tokenizer->cuts[chunk] = 0;
        tokenizer->spaces[chunk] = spaces;
        tokenizer->high[chunk] = high;
        tokenizer->newlines[chunk] = newlines;
        tokenizer->lines_before[chunk] = lines;
        lines += masks.count(newlines);
    }
    tokenizer->words[chunks] = 0;
}

/* Returns whether one of the tokens covers a whole chunk, and so may be too long. */
PASS bool list_tokens(struct tokenizer *tokenizer, size_t size, struct mask_steps masks)
{
    size_t chunks = size / MASK_BYTES + 1;
    mark_ascii(tokenizer, chunks, masks);
    mark_high_runs(tokenizer, chunks);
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
        uint64_t implied = tokenizer->spaces[chunk] & after_word & before_word;
        uint64_t edges = (words ^ after_word) | tokenizer->cuts[chunk];
        uint64_t first = chunk == 0;
        edges &= mask_first(size - base);
        starts = masks.list((edges | first) & ~implied, base, starts);
        ends = masks.list(edges & ~(implied << 1 | implied_carry | first), base, ends);
        long_token |= (edges == 0) & (chunk + 1 < chunks);
        word_carry = words >> 63;
        implied_carry = implied >> 63;
    }
    *ends = (uint32_t)size;
    tokenizer->count = (uint32_t)(starts - tokenizer->starts);
    return long_token;
}

static bool list_portable(struct tokenizer *tokenizer, size_t size)
{
    return list_tokens(tokenizer, size, (struct mask_steps){mask_between, mask_count, mask_list});
}

#ifdef CODEC_WIDE
WIDE static bool list_wide(struct tokenizer *tokenizer, size_t size)
{
    return list_tokens(tokenizer, size,
                       (struct mask_steps){wide_mask_between, wide_mask_count, wide_mask_list});
}
#endif

static void move_tokens(struct tokenizer *tokenizer, uint32_t to, uint32_t from, uint32_t count)
{
    memmove(tokenizer->starts + to, tokenizer->starts + from, count * sizeof *tokenizer->starts);
    memmove(tokenizer->ends + to, tokenizer->ends + from, count * sizeof *tokenizer->ends);
}

struct recutter recutter_start(struct tokenizer *tokenizer)
{
    /* Tokens wait at the end of the lists. Each has a byte, so the pieces cannot catch up. */
    struct recutter recutter = {.tokenizer = tokenizer, .waiting = TOKENS_MAX - tokenizer->count};
    move_tokens(tokenizer, recutter.waiting, 0, tokenizer->count);
    tokenizer->count = 0;
    return recutter;
}

void recutter_keep(struct recutter *recutter, uint32_t count)
{
    move_tokens(recutter->tokenizer, recutter->tokenizer->count, recutter->waiting, count);
    recutter->tokenizer->count += count;
    recutter->waiting += count;
}

struct bytes recutter_take(struct recutter *recutter)
{
    return tokenizer_token(recutter->tokenizer, recutter->waiting++);
}

void recutter_put(struct recutter *recutter, struct bytes *rest, size_t size)
{
    struct tokenizer *tokenizer = recutter->tokenizer;
    uint32_t start = (uint32_t)(rest->data - tokenizer->text);
    tokenizer->starts[tokenizer->count] = start;
    tokenizer->ends[tokenizer->count++] = start + (uint32_t)size;
    *rest = (struct bytes){rest->data + size, rest->size - size};
}

static bool is_long_separator(const struct tokenizer *tokenizer, uint32_t index)
{
    return tokenizer_token(tokenizer, index).size > TOKEN_SIZE_MAX &&
           !tokenizer_is_word(tokenizer, index);
}

static void cut_long_separators(struct tokenizer *tokenizer)
{
    struct recutter recutter = recutter_start(tokenizer);
    for (uint32_t at = recutter.waiting; at < TOKENS_MAX; at++) {
        if (!is_long_separator(tokenizer, at))
            continue;
        recutter_keep(&recutter, at - recutter.waiting);
        enum token_class class;
        for (struct bytes rest = recutter_take(&recutter); rest.size > 0;)
            recutter_put(&recutter, &rest, token_next(rest.data, rest.size, &class));
    }
    recutter_keep(&recutter, TOKENS_MAX - recutter.waiting);
}

void tokenizer_run(struct tokenizer *tokenizer, struct bytes plain)
{
    memcpy(tokenizer->text, plain.data, plain.size);
    memset(tokenizer->text + plain.size, 0, MASK_BYTES);
    if (WIDE_OR(list_wide, list_portable)(tokenizer, plain.size))
        cut_long_separators(tokenizer);
}
