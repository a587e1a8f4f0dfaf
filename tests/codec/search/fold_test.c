#include "codec/search/fold.h"
#include "codec/search/matcher.h"
#include "codec/search/regex/perl_case.h"
#include "codec/token.h"
#include "tests/support/testing.h"

#include <locale.h>
#include <string.h>
#include <wctype.h>

static bool is_surrogate(uint32_t code_point)
{
    return code_point >= 0xd800 && code_point < 0xe000;
}

static bool is_variant(uint32_t code_point, uint32_t of)
{
    uint32_t variants[FOLD_VARIANTS_MAX];
    for (size_t i = fold_variants(of, variants); i > 0; i--)
        if (variants[i - 1] == code_point)
            return true;
    return false;
}

static void every_character_decodes_as_it_was_encoded(void **state)
{
    (void)state;
    for (uint32_t code_point = 0; code_point < CHARACTER_STRAY; code_point++) {
        uint8_t text[CHARACTER_SIZE_MAX];
        uint32_t decoded;
        size_t size = character_encode(code_point, text);
        if (is_surrogate(code_point))
            continue;
        assert_int_equal(character_decode(text, size, &decoded), size);
        assert_int_equal(decoded, code_point);
        assert_int_equal(character_around((struct bytes){text, size}, size - 1, &decoded), 0);
    }
}

static void invalid_sequences_decode_byte_by_byte(void **state)
{
    (void)state;
    static const char *const invalid[] = {"\x80",
                                          "\xc0\xaf",
                                          "\xe0\x9f\xbf",
                                          "\xed\xa0\x80",
                                          "\xf0\x8f\xbf\xbf",
                                          "\xf4\x90\x80\x80",
                                          "\xe5\x8c",
                                          "\xc3z",
                                          "\xff"};
    for (size_t i = 0; i < sizeof invalid / sizeof *invalid; i++) {
        struct bytes text = bytes_of_string(invalid[i]);
        uint32_t decoded;
        assert_int_equal(character_decode(text.data, text.size, &decoded), 1);
        assert_int_equal(decoded, CHARACTER_STRAY + text.data[0]);
        assert_int_equal(character_around(text, text.size - 1, &decoded), text.size - 1);
        assert_false(word_character_at(text, 0));
    }
}

static void folding_is_canonical_and_never_lengthens(void **state)
{
    (void)state;
    for (uint32_t code_point = 0; code_point < 0x20000; code_point++) {
        uint8_t text[CHARACTER_SIZE_MAX];
        uint32_t folded = fold_code_point(code_point);
        assert_int_equal(fold_code_point(folded), folded);
        assert_int_equal(fold_code_point(fold_upper(code_point)), folded);
        assert_true(character_encode(folded, text) <= character_encode(code_point, text));
        assert_true(is_variant(code_point, folded) && is_variant(folded, code_point));
        assert_int_equal(word_character(folded), word_character(code_point));
    }
}

/* The characters among `cased` that a pattern for this one matches, ignoring case. The comment
 * leaves the pattern without a superset, which would hide a disagreement. */
static void list_perl_matches(uint32_t code_point, struct bytes cased, struct buffer *found)
{
    struct matcher_options options = {.syntax = MATCHER_PERL, .ignore_case = true};
    struct buffer pattern = {0};
    struct matcher *matcher;
    struct matcher_state *run;
    buffer_printf(&pattern, "(?#)\\x{%x}\n", code_point);
    assert_ok(matcher_create(buffer_bytes(&pattern), &options, &matcher, NULL));
    assert_ok(matcher_state_create(matcher, NULL, &run));
    buffer_clear(found);
    for (struct span match = {0}; matcher_find_span(run, cased, match.end, &match) > 0;)
        buffer_put(found, cased.data + match.start, match.end - match.start);
    matcher_state_destroy(run);
    matcher_destroy(matcher);
    buffer_free(&pattern);
}

/* Asks PCRE2 which of all cased characters equal each one. */
static void what_pcre2_equates_folds_alike_or_is_known_not_to(void **state)
{
    (void)state;
    struct buffer cased = {0}, found = {0};
    for (uint32_t code_point = 'A'; code_point < 0x1f000; code_point++) {
        uint8_t text[CHARACTER_SIZE_MAX];
        if (character_in_class(code_point, CLASS_UPPER) ||
            character_in_class(code_point, CLASS_LOWER))
            buffer_put(&cased, text, character_encode(code_point, text));
    }
    size_t pairs = 0, unknown = 0;
    for (size_t at = 0; at < cased.size;) {
        uint32_t code_point, other;
        at += character_decode(cased.data + at, cased.size - at, &code_point);
        list_perl_matches(code_point, buffer_bytes(&cased), &found);
        unknown += !perl_case_is_known(code_point);
        for (size_t i = 0; i < found.size && perl_case_is_known(code_point);) {
            i += character_decode(found.data + i, found.size - i, &other);
            assert_int_equal(fold_code_point(other), fold_code_point(code_point));
            pairs += other != code_point;
        }
    }
    assert_true(pairs > 2000 && unknown < pairs / 10);
    buffer_free(&cased);
    buffer_free(&found);
}

static void classes_are_those_of_c_utf8_whatever_the_process_locale(void **state)
{
    (void)state;
    static const char *const names[] = {"alnum", "alpha", "blank", "cntrl", "digit", "graph",
                                        "lower", "print", "punct", "space", "upper", "xdigit"};
    locale_t locale = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    assert_non_null(locale);
    assert_string_equal(setlocale(LC_CTYPE, NULL), "C");
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        enum character_class which = character_class_named(bytes_of_string(names[i]));
        wctype_t wanted = wctype_l(names[i], locale);
        for (uint32_t code_point = 0; code_point < 0x3100; code_point++)
            assert_int_equal(character_in_class(code_point, which),
                             iswctype_l(code_point, wanted, locale) != 0);
    }
    freelocale(locale);
}

/* The tokens' letters are those of Unicode 14, and the C library may know later ones. Unicode has
 * taken none away, so a word's edge is always the edge of a token. */
static void token_characters_are_word_characters(void **state)
{
    (void)state;
    for (uint32_t code_point = 0; code_point < CHARACTER_STRAY; code_point++) {
        bool is_letter = token_class_of(code_point) != TOKEN_SEPARATOR;
        /* The scripts that come first have long been complete. */
        if (is_letter != word_character(code_point) && (is_letter || code_point < 0x300))
            fail_now("U+%04X", code_point);
    }
}

/* The filter of --words would otherwise miss words with such characters. */
static void cjk_characters_have_no_case_and_are_no_digits(void **state)
{
    (void)state;
    static const enum character_class lacking[] = {CLASS_LOWER, CLASS_UPPER, CLASS_DIGIT,
                                                   CLASS_XDIGIT};
    for (uint32_t code_point = 0; code_point < CHARACTER_STRAY; code_point++) {
        uint32_t variants[FOLD_VARIANTS_MAX];
        if (token_class_of(code_point) != TOKEN_CJK)
            continue;
        assert_int_equal(fold_variants(code_point, variants), 1);
        for (size_t i = 0; i < sizeof lacking / sizeof *lacking; i++)
            assert_false(character_in_class(code_point, lacking[i]));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_character_decodes_as_it_was_encoded),
        cmocka_unit_test(invalid_sequences_decode_byte_by_byte),
        cmocka_unit_test(folding_is_canonical_and_never_lengthens),
        cmocka_unit_test(what_pcre2_equates_folds_alike_or_is_known_not_to),
        cmocka_unit_test(classes_are_those_of_c_utf8_whatever_the_process_locale),
        cmocka_unit_test(token_characters_are_word_characters),
        cmocka_unit_test(cjk_characters_have_no_case_and_are_no_digits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
