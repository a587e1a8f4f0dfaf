#include "fs/search/text/form.h"

#include "codec/search/traits.h"
#include "fs/search/text/encoding.h"

#define STARTS_WITH(head, magic)                                                                   \
    ((head).size >= sizeof(magic) - 1 && memcmp((head).data, magic, sizeof(magic) - 1) == 0)

static const char *const wide_encodings[] = {encoding_utf32le, encoding_utf32be, encoding_utf16le,
                                             encoding_utf16be};
enum {
    WIDE_ENCODING_COUNT = sizeof wide_encodings / sizeof *wide_encodings
};

/* Text may start with "BZh" too, so the magic of the first block, or of the end, must follow. */
static bool is_bzip2(struct bytes head)
{
    if (!STARTS_WITH(head, "BZh") || head.size < FORM_MAGIC_SIZE)
        return false;
    struct bytes block = {head.data + 4, head.size - 4};
    return STARTS_WITH(block, "1AY&SY") || STARTS_WITH(block, "\x17rE8P\x90");
}

enum packing form_packing(struct bytes head)
{
    if (STARTS_WITH(head, "\x1f\x8b\x08"))
        return PACKING_GZIP;
    /* pzstd starts with a skippable frame. */
    if (STARTS_WITH(head, "\x28\xb5\x2f\xfd") || STARTS_WITH(head, "\x50\x2a\x4d\x18"))
        return PACKING_ZSTD;
    if (STARTS_WITH(head, "\xfd\x37zXZ\0"))
        return PACKING_XZ;
    if (is_bzip2(head))
        return PACKING_BZIP2;
    bool other = STARTS_WITH(head, "PK\3\4") || STARTS_WITH(head, "%PDF-") ||
                 STARTS_WITH(head, "7z\xbc\xaf\x27\x1c") || STARTS_WITH(head, "Rar!\x1a\x07") ||
                 STARTS_WITH(head, "\x04\x22\x4d\x18") /* lz4 */ || STARTS_WITH(head, "LZIP\1") ||
                 STARTS_WITH(head, "\x1f\x9d") /* compress */ ||
                 STARTS_WITH(head, "]\0\0") /* lzma */ ||
                 STARTS_WITH(head, "\xd0\xcf\x11\xe0") /* Word and Excel before 2007 */;
    return other ? PACKING_OTHER : PACKING_NONE;
}

const char *form_marked_encoding(struct bytes head)
{
    for (size_t i = 0; i < WIDE_ENCODING_COUNT; i++)
        if (head.size >= encoding_unit_size(wide_encodings[i]) &&
            encoding_unit_at(wide_encodings[i], head.data) == 0xfeff)
            return wide_encodings[i];
    return NULL;
}

/* Tabs, line ends, form feeds and the escape of terminal colours do occur in text. */
static bool is_stray_control(uint32_t unit)
{
    return (unit < ' ' && (unit < '\t' || unit > '\r') && unit != '\33') || unit == 0x7f;
}

/* Whether the bytes are UTF-8 strings with NULs between them, as find -print0 writes. */
static bool is_list_of_strings(struct bytes sample)
{
    for (size_t at = 0; at < sample.size; at++)
        if (sample.data[at] && is_stray_control(sample.data[at]))
            return false;
    size_t cut = sample.size == FORM_SAMPLE_SIZE ? 3 : 0; /* of a character, by the sample's end */
    return utf8_valid_prefix(sample) + cut >= sample.size;
}

/* How many of the sample's code units are below 256, or 0 if it is no text in this encoding.
 *
 * Nearly any pair of bytes is some character in UTF-16, so being well-formed proves little. Text in
 * the Latin script shows itself by a zero in every unit; any other has spaces or line ends. */
static size_t evidence_for(const char *encoding, struct bytes sample)
{
    size_t size = encoding_unit_size(encoding), count = sample.size / size, low = 0, breaks = 0;
    bool in_pair = false;
    for (size_t i = 0; i < count; i++) {
        uint32_t unit = encoding_unit_at(encoding, sample.data + i * size);
        if (is_stray_control(unit) || (unit >= 0x80 && unit < 0xa0) || unit == 0xffff ||
            unit > 0x10ffff || in_pair != (unit >> 10 == 0xdc00 >> 10))
            return 0;
        in_pair = unit >> 10 == 0xd800 >> 10;
        low += unit < 0x100;
        breaks += unit == ' ' || unit == '\n' || unit == '\r';
    }
    bool latin = count > 1 && low * 10 >= count * 9;
    return latin || (breaks && (size == 4 || !is_list_of_strings(sample))) ? low : 0;
}

const char *form_guess_encoding(struct bytes head)
{
    struct bytes sample = {head.data, head.size < FORM_SAMPLE_SIZE ? head.size : FORM_SAMPLE_SIZE};
    const char *best = NULL;
    for (size_t i = 0, most = 0; i < WIDE_ENCODING_COUNT; i++) {
        size_t evidence = evidence_for(wide_encodings[i], sample);
        if (evidence > most) {
            most = evidence;
            best = wide_encodings[i];
        }
    }
    return best;
}

bool form_has_cr_line_ends(struct bytes head, const char *encoding)
{
    size_t size = encoding_unit_size(encoding);
    bool found = false;
    for (size_t at = 0; at + size <= head.size; at += size) {
        uint32_t unit = size == 1 ? head.data[at] : encoding_unit_at(encoding, head.data + at);
        if (unit == '\n')
            return false;
        found |= unit == '\r' && at + 2 * size <= head.size;
    }
    return found;
}
