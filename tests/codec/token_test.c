#include "codec/encoder/ids.h"
#include "codec/encoder/tokenizer.h"
#include "codec/simd/kernels.h"

#include "tests/support/coding.h"
#include "tests/support/testing.h"

#include <string.h>

static struct tokenizer tokenizer;

static void expect_tokens(const char *text, const char *wanted)
{
    struct buffer got = {0};
    tokenizer_run(&tokenizer, bytes_of_string(text));
    for (uint32_t i = 0; i < tokenizer.count; i++) {
        struct bytes token = tokenizer_token(&tokenizer, i);
        buffer_printf(&got, "%s%.*s", i ? "|" : "", (int)token.size, token.data);
    }
    buffer_put_u8(&got, 0);
    assert_string_equal((char *)got.data, wanted);
    buffer_free(&got);
}

static void only_one_space_between_two_words_is_implied(void **state)
{
    (void)state;
    expect_tokens("a b  c, d", "a|b|  |c|, |d");
    expect_tokens(" a ", " |a| ");
    expect_tokens("北 京 a", "北| |京| |a");
}

static void words_are_letters_digits_and_underscores_of_any_script(void **state)
{
    (void)state;
    expect_tokens("max_len2-café Москва", "max_len2|-|café|Москва");
    expect_tokens("“it’s—so”", "“|it|’|s|—|so|”");
    expect_tokens("今天abcかな。한국어 말", "今|天|abc|か|な|。|한국어|말");
}

static void invalid_bytes_start_a_separator(void **state)
{
    (void)state;
    expect_tokens("caf\xE9 open", "caf|\xE9 |open");
    expect_tokens("\xD3\xCC\xCF, \xC4\xC1 ", "\xD3\xCC\xCF, |\xC4\xC1 ");
}

static void overlong_forms_and_surrogates_are_invalid(void **state)
{
    (void)state;
    const char *const invalid[] = {
        "\xC1\x81",         "\xE0\x81\x81",     "\xED\xA0\x80", "\xF0\x80\x81\x81",
        "\xF4\x90\x80\x80", "\xF8\x88\x80\x80", "\xE5\x8C",     "\x80"};
    for (size_t i = 0; i < sizeof invalid / sizeof *invalid; i++) {
        struct bytes text = bytes_of_string(invalid[i]);
        enum token_class class;
        assert_int_equal(token_character(text.data, text.size, &class), 1);
        assert_int_equal(class, TOKEN_SEPARATOR);
    }
}

/* Stored blocks depend on every one of them. */
static void the_classes_of_code_points_never_change(void **state)
{
    (void)state;
    uint64_t digest = 0;
    for (uint32_t code_point = 0; code_point <= 0x10FFFF; code_point++)
        digest = digest * 1000003 + token_class_of(code_point);
    assert_int_equal(digest, 0x2273353FF06526A8);
}

static void check_token(struct bytes text, uint32_t index)
{
    uint32_t start = tokenizer.starts[index];
    size_t size = tokenizer_token(&tokenizer, index).size;
    enum token_class class;
    assert_int_equal(token_next(text.data + start, size, &class), size);
    assert_int_equal(tokenizer_is_word(&tokenizer, index), class == TOKEN_WORD);
    if (class != TOKEN_SEPARATOR)
        assert_int_equal(token_next(text.data + start, text.size - start, &class), size);

    uint32_t end_before = index ? tokenizer.ends[index - 1] : 0;
    bool implied = index && class == TOKEN_WORD && tokenizer_is_word(&tokenizer, index - 1);
    assert_int_equal(start, end_before + implied);
    assert_true(!implied || text.data[end_before] == ' ');
}

static void a_whole_block_is_cut_as_one_token_at_a_time_would_be(void **state)
{
    (void)state;
    struct random random = random_seeded(3);
    struct buffer text = {0};
    for (int round = 0; round < 600; round++) {
        buffer_clear(&text);
        size_t size = round % 50 ? 1 + random_below(&random, 700) : BLOCK_PLAIN_MAX;
        (round % 7 ? coding_awkward_text : random_bytes)(&random, size, &text);
        for (enum kernel_level level = 0; level < KERNEL_LEVELS && kernels_force(level); level++) {
            tokenizer_run(&tokenizer, buffer_bytes(&text));
            for (uint32_t i = 0; i < tokenizer.count; i++)
                check_token(buffer_bytes(&text), i);
            assert_int_equal(tokenizer.ends[tokenizer.count - 1], size);
        }
    }
    buffer_free(&text);
}

static void ids_are_told_from_words(void **state)
{
    (void)state;
    const char *const ids[] = {"4f2a", "deadbeef01", "1234567", "0x0000ff00", "aGVsbG8gV29ybGQx"};
    const char *const words[] = {"face", "404", "sha256", "getElementById", "uint32_t", "Москва"};
    for (size_t i = 0; i < sizeof ids / sizeof *ids; i++)
        assert_true(word_looks_like_id(bytes_of_string(ids[i])));
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        assert_false(word_looks_like_id(bytes_of_string(words[i])));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_one_space_between_two_words_is_implied),
        cmocka_unit_test(words_are_letters_digits_and_underscores_of_any_script),
        cmocka_unit_test(invalid_bytes_start_a_separator),
        cmocka_unit_test(overlong_forms_and_surrogates_are_invalid),
        cmocka_unit_test(the_classes_of_code_points_never_change),
        cmocka_unit_test(a_whole_block_is_cut_as_one_token_at_a_time_would_be),
        cmocka_unit_test(ids_are_told_from_words),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
