#include "codec/search/fold.h"

#include <locale.h>
#include <pthread.h>
#include <string.h>
#include <utf8proc.h>
#include <wctype.h>

enum {
    CAPITAL_I_WITH_DOT = 0x130, /* its lower case is i, yet neither grep nor PCRE2 equates them */
};

#define CATEGORY(name) (1U << UTF8PROC_CATEGORY_##name)
#define CATEGORIES(first, last) (2 * CATEGORY(last) - CATEGORY(first))

static const struct {
    const char *name;
    const char *ascii;   /* pairs of first and last member; NUL is handled apart */
    uint32_t categories; /* the nearest that utf8proc offers beyond ASCII */
} classes[CLASS_COUNT] = {
    [CLASS_ALNUM] = {"alnum", "09AZaz", CATEGORIES(LU, LO) | CATEGORIES(ND, NL)},
    [CLASS_ALPHA] = {"alpha", "AZaz", CATEGORIES(LU, LO) | CATEGORIES(ND, NL)},
    [CLASS_BLANK] = {"blank", "\t\t  ", CATEGORY(ZS)},
    [CLASS_CNTRL] = {"cntrl", "\x01\x1f\x7f\x7f", CATEGORIES(ZL, CC)},
    [CLASS_DIGIT] = {"digit", "09", 0},
    [CLASS_GRAPH] = {"graph", "!~", CATEGORIES(LU, SO) | CATEGORY(CF)},
    [CLASS_LOWER] = {"lower", "az", CATEGORY(LL)},
    [CLASS_PRINT] = {"print", " ~", CATEGORIES(LU, ZS) | CATEGORY(CF)},
    [CLASS_PUNCT] = {"punct", "!/:@[`{~", CATEGORIES(NO, SO)},
    [CLASS_SPACE] = {"space", "\t\r  ", CATEGORIES(ZS, ZP)},
    [CLASS_UPPER] = {"upper", "AZ", CATEGORY(LU) | CATEGORY(LT)},
    [CLASS_XDIGIT] = {"xdigit", "09AFaf", 0},
};

/* Characters that are neither the fold of their group nor its upper case. */
static const uint16_t third_cases[] = {
    0x00b5, 0x0131, 0x017f, 0x01c5, 0x01c8, 0x01cb, 0x01f2, 0x0345, 0x03c2, 0x03d0, 0x03d1,
    0x03d5, 0x03d6, 0x03f0, 0x03f1, 0x03f4, 0x03f5, 0x1c80, 0x1c81, 0x1c82, 0x1c83, 0x1c84,
    0x1c85, 0x1c86, 0x1c87, 0x1c88, 0x1e9b, 0x1e9e, 0x1fbe, 0x2126, 0x212a, 0x212b,
};

/* Written once, under `once`. */
static struct {
    pthread_once_t once;
    locale_t locale;
    wctype_t classes[CLASS_COUNT];
} unicode = {.once = PTHREAD_ONCE_INIT};

static void load_locale(void)
{
    unicode.locale = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    for (size_t i = 0; unicode.locale && i < CLASS_COUNT; i++)
        unicode.classes[i] = wctype_l(classes[i].name, unicode.locale);
}

static bool have_locale(void)
{
    pthread_once(&unicode.once, load_locale);
    return unicode.locale != NULL;
}

enum character_class character_class_named(struct bytes name)
{
    enum character_class which = CLASS_ALNUM;
    while (which < CLASS_COUNT && (strlen(classes[which].name) != name.size ||
                                   memcmp(classes[which].name, name.data, name.size) != 0))
        which++;
    return which;
}

bool character_in_class(uint32_t code_point, enum character_class which)
{
    if (code_point < 0x80) {
        for (const char *range = classes[which].ascii; *range; range += 2)
            if (code_point >= (uint8_t)range[0] && code_point <= (uint8_t)range[1])
                return true;
        return code_point == 0 && which == CLASS_CNTRL;
    }
    if (code_point >= CHARACTER_STRAY)
        return false;
    if (have_locale())
        return iswctype_l(code_point, unicode.classes[which], unicode.locale) != 0;
    return classes[which].categories >> utf8proc_category((int32_t)code_point) & 1;
}

size_t character_encode(uint32_t code_point, uint8_t out[CHARACTER_SIZE_MAX])
{
    if (code_point >= 0x80 && code_point < CHARACTER_STRAY)
        return (size_t)utf8proc_encode_char((int32_t)code_point, out);
    out[0] = (uint8_t)code_point;
    return 1;
}

size_t character_around(struct bytes text, size_t offset, uint32_t *code_point)
{
    size_t start = offset;
    while (start > 0 && offset - start < CHARACTER_SIZE_MAX - 1 && text.data[start] >> 6 == 2)
        start--;
    if (start + character_decode(text.data + start, text.size - start, code_point) > offset)
        return start;
    *code_point = CHARACTER_STRAY + text.data[offset];
    return offset;
}

uint32_t fold_wide_upper(uint32_t code_point)
{
    if (code_point >= CHARACTER_STRAY)
        return code_point;
    if (have_locale())
        return towupper_l(code_point, unicode.locale);
    return (uint32_t)utf8proc_toupper((int32_t)code_point);
}

/* Chinese and Japanese, for which the locale need not be asked. */
static bool is_surely_caseless(uint32_t code_point)
{
    return code_point >= 0x2e00 && code_point < 0xa640;
}

/* The lower case of the upper case. */
static uint32_t common_lower(uint32_t code_point)
{
    if (code_point >= CHARACTER_STRAY || code_point == CAPITAL_I_WITH_DOT)
        return code_point;
    if (have_locale())
        return towlower_l(towupper_l(code_point, unicode.locale), unicode.locale);
    return (uint32_t)utf8proc_tolower(utf8proc_toupper((int32_t)code_point));
}

uint32_t fold_wide_code_point(uint32_t code_point)
{
    if (is_surely_caseless(code_point))
        return code_point;
    uint32_t lower = common_lower(code_point);
    bool needs_three_bytes = lower >= 0x800;
    return needs_three_bytes && fold_upper(lower) < 0x800 ? fold_upper(lower) : lower;
}

size_t fold_variants(uint32_t code_point, uint32_t variants[FOLD_VARIANTS_MAX])
{
    variants[0] = code_point;
    if (is_surely_caseless(code_point))
        return 1;
    uint32_t folded = code_point < 0x80 ? fold_code_point(code_point) : common_lower(code_point);
    size_t count = 0;
    variants[count++] = folded;
    if (fold_upper(folded) != folded)
        variants[count++] = fold_upper(folded);
    if (folded < 0x80) {
        /* Known without loading the locale. */
        if (folded == 'i' || folded == 'k' || folded == 's')
            variants[count++] = folded == 'i' ? 0x131 : folded == 'k' ? 0x212a : 0x17f;
        return count;
    }
    for (size_t i = 0; i < sizeof third_cases / sizeof *third_cases; i++)
        if (count < FOLD_VARIANTS_MAX && third_cases[i] != variants[count - 1] &&
            common_lower(third_cases[i]) == folded)
            variants[count++] = third_cases[i];
    return count;
}
