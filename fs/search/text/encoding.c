#include "fs/search/text/encoding.h"

#include "codec/search/fold.h"
#include "fs/search/text/encoding_tables.h"

#include <errno.h>
#include <string.h>

enum {
    REPLACEMENT = 0xfffd,
    GROWTH_MAX = 4, /* bytes of UTF-8 for one byte of any of these encodings */
};

const char encoding_utf8[] = "UTF-8";
const char encoding_utf16le[] = "UTF-16LE";
const char encoding_utf16be[] = "UTF-16BE";
const char encoding_utf32le[] = "UTF-32LE";
const char encoding_utf32be[] = "UTF-32BE";

static bool same_name(const char *given, const char *name)
{
    for (;; given++, name++) {
        given += strspn(given, "-_");
        name += strspn(name, "-");
        if ((*given & 0x80) || fold_code_point((uint8_t)*given) != fold_code_point((uint8_t)*name))
            return false;
        if (!*given)
            return true;
    }
}

static const char *find_encoding(const char *name)
{
    if (same_name(name, encoding_utf8))
        return encoding_utf8;
    if (same_name(name, encoding_utf16le) || same_name(name, "utf16"))
        return encoding_utf16le;
    if (same_name(name, encoding_utf16be))
        return encoding_utf16be;
    if (same_name(name, encoding_utf32le) || same_name(name, "utf32"))
        return encoding_utf32le;
    if (same_name(name, encoding_utf32be))
        return encoding_utf32be;
    for (size_t i = 0; i < LEGACY_ENCODING_COUNT; i++) {
        const struct legacy_encoding *known = &legacy_encodings[i];
        if (same_name(name, known->name) || (known->alias && same_name(name, known->alias)))
            return known->name;
    }
    return NULL;
}

bool encoding_named(const char *name, const char **encoding)
{
    const char *found = find_encoding(name);
    if (found)
        *encoding = found;
    return found != NULL;
}

int decoder_open(struct decoder *decoder, const char *encoding)
{
    *decoder = (struct decoder){encoding, ENCODING_INVALID};
    for (size_t i = 0; i < LEGACY_ENCODING_COUNT; i++)
        if (encoding == legacy_encodings[i].name)
            decoder->first_state = encoding_first_states[i];
    return encoding_unit_size(encoding) > 1 || decoder->first_state != ENCODING_INVALID ? 0
                                                                                        : -EINVAL;
}

static uint32_t code_unit(const uint8_t *at, bool big_endian)
{
    return (uint32_t)at[!big_endian] << 8 | at[big_endian];
}

uint32_t encoding_unit_at(const char *encoding, const uint8_t *at)
{
    bool big_endian = encoding == encoding_utf16be || encoding == encoding_utf32be;
    size_t size = encoding_unit_size(encoding);
    uint32_t unit = 0;
    for (size_t i = 0; i < size; i++)
        unit = unit << 8 | at[big_endian ? i : size - 1 - i];
    return unit;
}

/* Converts until the input ends, or only a character cut short is left. */
static size_t convert_utf16(struct bytes input, bool big_endian, uint8_t **out)
{
    size_t at = 0;
    while (input.size - at >= 2) {
        uint32_t point = code_unit(input.data + at, big_endian);
        bool high = point >> 10 == 0xd800 >> 10;
        if (high && input.size - at < 4)
            break;
        at += 2;
        if (point < 0x80) {
            *(*out)++ = (uint8_t)point;
            continue;
        }
        uint32_t low = high ? code_unit(input.data + at, big_endian) : 0;
        if (low >> 10 == 0xdc00 >> 10) {
            point = 0x10000 + ((point & 0x3ff) << 10 | (low & 0x3ff));
            at += 2;
        } else if (point >> 11 == 0xd800 >> 11) {
            point = REPLACEMENT;
        }
        *out += character_encode(point, *out);
    }
    return at;
}

static size_t convert_utf32(struct bytes input, const char *encoding, uint8_t **out)
{
    size_t at = 0;
    for (; input.size - at >= 4; at += 4) {
        uint32_t point = encoding_unit_at(encoding, input.data + at);
        bool valid = point < CHARACTER_STRAY && point >> 11 != 0xd800 >> 11;
        *out += character_encode(valid ? point : REPLACEMENT, *out);
    }
    return at;
}

/* Likewise. After an invalid sequence, decoding starts again at its second byte. */
static size_t convert_legacy(uint32_t first_state, struct bytes input, uint8_t **out)
{
    uint8_t *to = *out;
    size_t start = 0;
    uint32_t state = first_state, sum = 0;
    for (size_t at = 0; at < input.size;) {
        uint32_t transition = encoding_transitions[state][input.data[at++]];
        sum = (sum + transition) & ENCODING_SUM_MASK;
        state = transition >> ENCODING_SUM_BITS;
        if (state > ENCODING_DONE)
            continue;
        if (state == ENCODING_INVALID) {
            sum = REPLACEMENT;
            at = start + 1;
        }
        if (sum < 0x80)
            *to++ = (uint8_t)sum;
        else
            to += character_encode(sum, to);
        start = at;
        state = first_state;
        sum = 0;
    }
    *out = to;
    return start;
}

size_t decoder_convert(struct decoder *decoder, struct bytes input, bool last, struct buffer *out)
{
    uint8_t *end = buffer_reserve(out, (input.size + 1) * GROWTH_MAX);
    if (!end)
        return input.size;
    size_t unit_size = encoding_unit_size(decoder->encoding);
    size_t taken = unit_size == 1 ? convert_legacy(decoder->first_state, input, &end)
                   : unit_size == 2
                       ? convert_utf16(input, decoder->encoding == encoding_utf16be, &end)
                       : convert_utf32(input, decoder->encoding, &end);
    if (last && taken < input.size) {
        end += character_encode(REPLACEMENT, end);
        taken = input.size;
    }
    out->size = (size_t)(end - out->data);
    return taken;
}
