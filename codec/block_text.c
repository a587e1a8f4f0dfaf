/* Where blocks end, and which of them are text. */
#include "codec/block.h"

#include "codec/byte_masks.h"

#include <string.h>

enum {
    /* How far before the limit a block may end, so as not to split a word. */
    CUT_WINDOW = 1024,
    /* Bytes above 127 are checked for UTF-8 in this many stretches of this size. */
    PROBES = 8,
    PROBE_SIZE = 256,
    READ_AHEAD = 2048, /* hardware prefetchers stop at each page */
};

/* The start of the character that holds the byte at `offset`, if the text there is UTF-8. */
static size_t character_start(struct bytes plain, size_t offset)
{
    for (size_t back = 0; back < 4 && back <= offset; back++) {
        if (!token_continues_character(plain.data[offset - back]))
            return offset - back;
    }
    return offset;
}

size_t block_cut(struct bytes plain)
{
    if (plain.size <= BLOCK_PLAIN_MAX)
        return plain.size;
    const uint8_t *newline = memrchr(plain.data, '\n', BLOCK_PLAIN_MAX);
    if (newline)
        return (size_t)(newline - plain.data) + 1;
    size_t last = character_start(plain, BLOCK_PLAIN_MAX);
    for (size_t cut = last; cut > BLOCK_PLAIN_MAX - CUT_WINDOW;
         cut = character_start(plain, cut - 1)) {
        enum token_class class;
        token_character(plain.data + cut, plain.size - cut, &class);
        if (class != TOKEN_WORD)
            return cut;
    }
    return last;
}

struct census {
    size_t controls; /* other than backspace, white space and escape */
    size_t high;
};

__attribute__((always_inline)) static inline void count_chunk(const uint8_t *chunk,
                                                              struct census *census)
{
    uint64_t controls = mask_between(chunk, 0, ' ' - 1) & ~mask_between(chunk, '\b', '\r');
    uint64_t high = mask_between(chunk, 0x80, 0xFF);
    if (controls)
        census->controls += mask_count(controls & ~mask_equal(chunk, 0x1B));
    if (high)
        census->high += mask_count(high);
}

/* Stops once it has seen more than `controls_max` control bytes. */
static struct census take_census(struct bytes plain, size_t controls_max)
{
    struct census census = {0};
    size_t at = 0;
    for (; plain.size - at >= MASK_BYTES; at += MASK_BYTES) {
        __builtin_prefetch(plain.data + (plain.size - at > READ_AHEAD ? at + READ_AHEAD : at));
        count_chunk(plain.data + at, &census);
        if (census.controls > controls_max)
            return census;
    }
    uint8_t tail[MASK_BYTES];
    memset(tail, 'a', sizeof tail);
    memcpy(tail, plain.data + at, plain.size - at);
    count_chunk(tail, &census);
    return census;
}

struct probe {
    size_t size, invalid, spaces;
};

static void probe_stretch(struct bytes plain, size_t from, size_t to, struct probe *probe)
{
    size_t at = character_start(plain, from);
    probe->size += to - at;
    while (at < to) {
        uint32_t code_point;
        size_t length = plain.data[at] < 0x80
                            ? 1
                            : token_multibyte(plain.data + at, plain.size - at, &code_point);
        probe->invalid += length == 0;
        probe->spaces += plain.data[at] == ' ' || plain.data[at] == '\n';
        at += length ? length : 1;
    }
}

static struct probe probe_encoding(struct bytes plain)
{
    struct probe probe = {0};
    size_t stride = plain.size / PROBES > PROBE_SIZE ? plain.size / PROBES : PROBE_SIZE;
    for (size_t from = 0; from < plain.size; from += stride)
        probe_stretch(plain, from, plain.size - from > PROBE_SIZE ? from + PROBE_SIZE : plain.size,
                      &probe);
    return probe;
}

/* UTF-16 of some scripts has hardly any control bytes but the NUL beside each newline. */
static bool has_utf16_newlines(struct bytes plain)
{
    const uint8_t *end = plain.data + plain.size;
    const uint8_t *at = plain.data;
    size_t count = 0;
    for (; count < PROBES && (at = memchr(at, '\n', (size_t)(end - at))); count++, at++) {
        if (!(at > plain.data && at[-1] == 0) && !(at + 1 < end && at[1] == 0))
            return false;
    }
    return count > 1;
}

bool block_is_text(struct bytes plain)
{
    if (plain.size == 0)
        return false;
    /* Random bytes have one control byte in ten, and UTF-16 of most scripts many more. */
    size_t controls_max = plain.size / 32 + (plain.size >= 8);
    struct census census = take_census(plain, controls_max);
    if (census.controls > controls_max || (census.controls > 1 && has_utf16_newlines(plain)))
        return false;
    if (census.high <= plain.size / 8)
        return true;
    struct probe probe = probe_encoding(plain);
    if (probe.invalid <= probe.size / 8)
        return true;
    /* Another encoding. It has words to code if it has spaces, as KOI8 does and Shift-JIS does not.
     * UTF-16 has control bytes beside its spaces. */
    return probe.spaces >= probe.size / 16 && census.controls <= plain.size / 256;
}
