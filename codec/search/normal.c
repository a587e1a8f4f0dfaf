#include "codec/search/normal.h"

#include "codec/token.h"

#include <string.h>
#include <utf8proc.h>

_Atomic uint8_t character_memo[0x10000];

/* Letters with strokes and ligatures that Unicode does not take apart, and Arabic's filler. */
static const struct {
    uint16_t letter, plain[2];
} plainer[] = {
    {0x00c6, {'A', 'E'}}, {0x00d8, {'O'}},      {0x00df, {'s', 's'}}, {0x00e6, {'a', 'e'}},
    {0x00f8, {'o'}},      {0x0110, {'D'}},      {0x0111, {'d'}},      {0x0126, {'H'}},
    {0x0127, {'h'}},      {0x0131, {'i'}},      {0x0141, {'L'}},      {0x0142, {'l'}},
    {0x0152, {'O', 'E'}}, {0x0153, {'o', 'e'}}, {0x0166, {'T'}},      {0x0167, {'t'}},
    {0x0640, {0}},        {0x0671, {0x0627}},   {0x1e9e, {'S', 'S'}},
};

bool character_is_variation_selector(uint32_t code_point)
{
    return code_point - 0xfe00 < 16 || code_point - 0xe0100 < 240 || code_point - 0x180b < 5;
}

/* The two voicing signs of half-width kana count too. */
static bool is_mark(uint32_t code_point)
{
    utf8proc_category_t category = utf8proc_category((int32_t)code_point);
    return ((category == UTF8PROC_CATEGORY_MN || category == UTF8PROC_CATEGORY_MC) &&
            !character_is_variation_selector(code_point)) ||
           code_point - 0xff9e < 2;
}

/* Accents, and the optional vowel marks of Arabic and Hebrew. Left are the marks that a word cannot
 * be spelled without: kana's voicing (class 8), viramas (9), and the vowels and tones of Indic and
 * South-East Asian scripts (0, and 84 to 132). */
static bool is_accent(int32_t code_point)
{
    int class = utf8proc_get_property(code_point)->combining_class;
    return class != 0 && class != 8 && class != 9 && (class < 84 || class > 132);
}

static size_t decompose(struct bytes cluster, utf8proc_option_t options, int32_t *out)
{
    utf8proc_ssize_t count = utf8proc_decompose(cluster.data, (utf8proc_ssize_t)cluster.size, out,
                                                CLUSTER_NORMAL_MAX, options);
    return count < 0 || count > CLUSTER_NORMAL_MAX ? 0 : (size_t)count;
}

size_t cluster_decompose(struct bytes cluster, int32_t out[CLUSTER_NORMAL_MAX])
{
    return decompose(cluster, UTF8PROC_DECOMPOSE, out);
}

/* A compatibility form may hold blanks and punctuation, which go too. */
static size_t put_folded(int32_t part, int32_t *out)
{
    for (size_t i = 0; i < sizeof plainer / sizeof *plainer; i++) {
        if (plainer[i].letter == part) {
            out[0] = plainer[i].plain[0];
            out[1] = plainer[i].plain[1];
            return (size_t)(out[0] != 0) + (out[1] != 0);
        }
    }
    *out = part;
    return is_mark((uint32_t)part) ? !is_accent(part)
                                   : token_class_of((uint32_t)part) != TOKEN_SEPARATOR;
}

size_t cluster_normalize(struct bytes cluster, bool fold, int32_t out[CLUSTER_NORMAL_MAX])
{
    int32_t parts[CLUSTER_NORMAL_MAX];
    size_t count = fold ? 0 : cluster_decompose(cluster, out);
    size_t part_count = fold ? decompose(cluster, UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT, parts) : 0;
    for (size_t i = 0; i < part_count && count + 2 <= CLUSTER_NORMAL_MAX; i++)
        count += put_folded(parts[i], out + count);
    return (size_t)utf8proc_normalize_utf32(out, (utf8proc_ssize_t)count,
                                            UTF8PROC_COMPOSE | UTF8PROC_STABLE);
}

static bool changes(uint32_t code_point, bool fold)
{
    uint8_t text[CHARACTER_SIZE_MAX];
    int32_t normal[CLUSTER_NORMAL_MAX];
    struct bytes alone = {text, character_encode(code_point, text)};
    return cluster_normalize(alone, fold, normal) != 1 || (uint32_t)normal[0] != code_point;
}

/* What utf8proc does not know yet may be a mark to a later version. */
unsigned character_look_up(uint32_t code_point)
{
    unsigned properties = CHARACTER_KNOWN;
    if (code_point >= CHARACTER_STRAY)
        return properties;
    enum token_class class = token_class_of(code_point);
    if (class != TOKEN_SEPARATOR)
        properties |= class == TOKEN_WORD ? CHARACTER_WORD : CHARACTER_CJK;
    if (code_point == 0xad || code_point == 0x200c || code_point == 0x200d || code_point == 0x2060)
        properties |= CHARACTER_INVISIBLE;
    if (code_point >= 0x300 && is_mark(code_point))
        properties |= CHARACTER_MARK | CHARACTER_COMBINES;
    if (code_point >= 0x1160 && code_point < 0x1200) /* the vowels and finals of Hangul */
        properties |= CHARACTER_COMBINES;
    if (code_point >= 0x80 && (class != TOKEN_SEPARATOR || (properties & CHARACTER_MARK)))
        properties |= (changes(code_point, false) ? CHARACTER_UNSTABLE : 0U) |
                      (changes(code_point, true) ? CHARACTER_FOLDS : 0U);
    if (code_point >= 0x80 && utf8proc_category((int32_t)code_point) == UTF8PROC_CATEGORY_CN)
        properties |= CHARACTER_UNSTABLE;
    if (code_point < 0x10000)
        atomic_store_explicit(&character_memo[code_point], (uint8_t)properties,
                              memory_order_relaxed);
    return properties;
}

size_t cluster_end(struct bytes text, size_t at)
{
    character_take(text, &at);
    for (size_t count = 1, next = at; count < CLUSTER_MAX && at < text.size; count++, at = next)
        if (!(character_take(text, &next) & CHARACTER_COMBINES))
            break;
    return at;
}

bool normalizer_next_wide(struct normalizer *normalizer, uint32_t *character)
{
    struct bytes text = normalizer->text;
    unsigned changing = normalizer->fold ? CHARACTER_FOLDS : CHARACTER_UNSTABLE;
    while (normalizer->next == normalizer->count) {
        size_t start = normalizer->at;
        if (start == text.size)
            return false;
        size_t end = start + character_decode(text.data + start, text.size - start, character);
        size_t ahead = normalizer->at = end;
        if (!(character_properties(*character) & changing) &&
            (end == text.size || !(character_take(text, &ahead) & CHARACTER_COMBINES)))
            return true;
        normalizer->at = cluster_end(text, start);
        normalizer->next = 0;
        normalizer->count =
            cluster_normalize((struct bytes){text.data + start, normalizer->at - start},
                              normalizer->fold, normalizer->cluster);
    }
    *character = (uint32_t)normalizer->cluster[normalizer->next++];
    return true;
}
