#include "codec/search/regex/perl_case.h"

#include "codec/search/fold.h"

#include <stdatomic.h>
#include <stdlib.h>

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

enum {
    CASED_END = 0x1f000
};

/* The first and last of each range in which Unicode has case or may add it. A question takes time
 * in proportion to their size. What is left out is ideographs, Hangul, cuneiform, hieroglyphs and
 * their like, surrogates, private use and symbols. */
static const uint32_t cased_ranges[][2] = {{'A', 0x2dff},
                                           {0xa640, 0xabff},
                                           {0xfb00, 0x11fff},
                                           {0x16a00, 0x16fff},
                                           {0x1df00, CASED_END - 1}};

enum verdict {
    NOT_ASKED,
    KNOWN,
    UNKNOWN,
};

/* Threads that race to fill an entry write the same value. */
static atomic_uchar verdicts[CASED_END];

static bool may_have_case(uint32_t code_point)
{
    for (size_t i = 0; i < sizeof cased_ranges / sizeof *cased_ranges; i++)
        if (code_point >= cased_ranges[i][0] && code_point <= cased_ranges[i][1])
            return true;
    return false;
}

/* Appends a class of every character that may have case, except the variants of this one. */
static void put_class_of_others(uint32_t code_point, struct buffer *pattern)
{
    uint32_t variants[FOLD_VARIANTS_MAX];
    size_t count = fold_variants(code_point, variants);
    qsort(variants, count, sizeof *variants, compare_u32);
    buffer_put_u8(pattern, '[');
    for (size_t range = 0; range < sizeof cased_ranges / sizeof *cased_ranges; range++) {
        uint32_t first = cased_ranges[range][0], last = cased_ranges[range][1];
        for (size_t i = 0; i < count && variants[i] <= last; i++) {
            if (variants[i] > first)
                buffer_printf(pattern, "\\x{%x}-\\x{%x}", first, variants[i] - 1);
            if (variants[i] >= first)
                first = variants[i] + 1;
        }
        if (first <= last)
            buffer_printf(pattern, "\\x{%x}-\\x{%x}", first, last);
    }
    buffer_put_u8(pattern, ']');
}

/* Ignoring case, that class matches the character only by way of a variant that PCRE2 alone knows.
 * NOT_ASKED if memory is short. */
static enum verdict ask_pcre2(uint32_t code_point)
{
    struct buffer pattern = {0};
    put_class_of_others(code_point, &pattern);
    int fault, result = PCRE2_ERROR_NOMEMORY;
    size_t offset;
    pcre2_code *code = buffer_status(&pattern)
                           ? NULL
                           : pcre2_compile(pattern.data, pattern.size, PCRE2_UTF | PCRE2_CASELESS,
                                           &fault, &offset, NULL);
    pcre2_match_data *data = pcre2_match_data_create(1, NULL);
    uint8_t text[CHARACTER_SIZE_MAX];
    if (code && data)
        result = pcre2_match(code, text, character_encode(code_point, text), 0, 0, data, NULL);
    pcre2_match_data_free(data);
    pcre2_code_free(code);
    buffer_free(&pattern);
    return result == PCRE2_ERROR_NOMATCH ? KNOWN : result >= 0 ? UNKNOWN : NOT_ASKED;
}

bool perl_case_is_known(uint32_t code_point)
{
    /* The usual pattern is ASCII, whose variants are settled, and must not wait for the answer. */
    if (code_point < 0x80 || !may_have_case(code_point))
        return true;
    enum verdict verdict = atomic_load_explicit(&verdicts[code_point], memory_order_relaxed);
    if (verdict == NOT_ASKED) {
        verdict = ask_pcre2(code_point);
        atomic_store_explicit(&verdicts[code_point], (unsigned char)verdict, memory_order_relaxed);
    }
    return verdict == KNOWN;
}
