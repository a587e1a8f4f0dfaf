#include "fs/search/text/encoding.h"

#include "codec/search/fold.h"

#include <errno.h>
#include <string.h>

enum {
    REPLACEMENT = 0xfffd,
    GROWTH_MAX = 4, /* bytes of UTF-8 for one byte of any of these encodings */
};

const char encoding_utf8[] = "UTF-8";
const char encoding_utf16le[] = "UTF-16LE";
const char encoding_utf16be[] = "UTF-16BE";

/* All but UTF-16 keep ASCII as it is and carry no state from one character to the next. */
static const struct {
    const char *encoding, *alias;
} known[] = {
    {encoding_utf8, NULL},      {encoding_utf16le, "utf16"},
    {encoding_utf16be, NULL},   {"ISO-8859-1", "latin1"},
    {"ISO-8859-2", "latin2"},   {"ISO-8859-3", "latin3"},
    {"ISO-8859-4", "latin4"},   {"ISO-8859-5", NULL},
    {"ISO-8859-6", NULL},       {"ISO-8859-7", NULL},
    {"ISO-8859-8", NULL},       {"ISO-8859-9", "latin5"},
    {"ISO-8859-10", "latin6"},  {"ISO-8859-13", "latin7"},
    {"ISO-8859-14", "latin8"},  {"ISO-8859-15", "latin9"},
    {"ISO-8859-16", "latin10"}, {"WINDOWS-1250", "cp1250"},
    {"WINDOWS-1251", "cp1251"}, {"WINDOWS-1252", "cp1252"},
    {"WINDOWS-1253", "cp1253"}, {"WINDOWS-1254", "cp1254"},
    {"WINDOWS-1256", "cp1256"}, {"WINDOWS-1257", "cp1257"},
    {"WINDOWS-874", "cp874"},   {"IBM437", "cp437"},
    {"IBM850", "cp850"},        {"IBM866", "cp866"},
    {"KOI8-R", NULL},           {"KOI8-U", NULL},
    {"MACINTOSH", "macroman"},  {"CP932", "shiftjis"},
    {"EUC-JP", NULL},           {"GBK", "gb2312"},
    {"GB18030", NULL},          {"BIG5", NULL},
    {"CP949", "euckr"},
};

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

bool encoding_named(const char *name, const char **encoding)
{
    for (size_t i = 0; i < sizeof known / sizeof *known; i++) {
        if (same_name(name, known[i].encoding) ||
            (known[i].alias && same_name(name, known[i].alias))) {
            *encoding = known[i].encoding;
            return true;
        }
    }
    return false;
}

int decoder_open(struct decoder *decoder, const char *encoding)
{
    if (decoder->encoding == encoding)
        return 0;
    decoder_close(decoder);
    if (!encoding_is_utf16(encoding)) {
        decoder->converter = iconv_open(encoding_utf8, encoding);
        if ((intptr_t)decoder->converter == -1)
            return errno == EINVAL ? -EINVAL : -ENOMEM;
    }
    decoder->encoding = encoding;
    return 0;
}

void decoder_close(struct decoder *decoder)
{
    if (decoder->encoding && !encoding_is_utf16(decoder->encoding))
        iconv_close(decoder->converter);
    decoder->encoding = NULL;
}

static uint32_t code_unit(const uint8_t *at, bool big_endian)
{
    return (uint32_t)at[!big_endian] << 8 | at[big_endian];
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

/* Likewise. */
static size_t convert_by_iconv(iconv_t converter, struct bytes input, uint8_t **out)
{
    char *from = (char *)input.data, *to = (char *)*out;
    size_t left = input.size;
    while (left) {
        size_t room = left * GROWTH_MAX;
        if (iconv(converter, &from, &left, &to, &room) != (size_t)-1 || errno == EINVAL || !left)
            break;
        to += character_encode(REPLACEMENT, (uint8_t *)to);
        from++;
        left--;
    }
    *out = (uint8_t *)to;
    return input.size - left;
}

size_t decoder_convert(struct decoder *decoder, struct bytes input, bool last, struct buffer *out)
{
    uint8_t *end = buffer_reserve(out, (input.size + 1) * GROWTH_MAX);
    if (!end)
        return input.size;
    size_t taken = encoding_is_utf16(decoder->encoding)
                       ? convert_utf16(input, decoder->encoding == encoding_utf16be, &end)
                       : convert_by_iconv(decoder->converter, input, &end);
    if (last && taken < input.size) {
        end += character_encode(REPLACEMENT, end);
        taken = input.size;
    }
    out->size = (size_t)(end - out->data);
    return taken;
}
