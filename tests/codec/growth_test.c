#include "codec/vocab_build.h"

#include "tests/support/coding.h"
#include "tests/support/testing.h"

static void a_full_vocabulary_still_codes_new_text(void **state)
{
    (void)state;
    /* With s = 254 there are only 1,778 codewords. */
    struct vocab *vocab;
    assert_ok(vocab_create((struct dense_code){254, 2}, &vocab));
    vocab_define_link(vocab, 0, (struct vocab_link){0, VOCAB_LINK_ESCAPE_WORD});
    vocab_define_link(vocab, 1, (struct vocab_link){0, VOCAB_LINK_ESCAPE_OTHER});
    assert_ok(vocab_define_token(vocab, 2, bytes_of_string("\n")));
    assert_ok(vocab_publish(vocab, 3));
    assert_ok(vocab_seal(vocab, false));

    struct random random = random_seeded(8);
    struct buffer text = {0};
    random_text(&random, 500000, &text);
    coding_awkward_text(&random, 200000, &text);
    assert_true(coding_stored_size(vocab, true, buffer_bytes(&text)) < text.size * 3 / 4);
    assert_int_equal(vocab_size(vocab), 1778);
    vocab_destroy(coding_reload(vocab));
    vocab_destroy(vocab);
    buffer_free(&text);
}

static size_t count_long_words(const struct vocab *vocab, size_t size_min)
{
    size_t count = 0;
    for (uint32_t rank = 0; rank < vocab_size(vocab); rank++)
        count += vocab_token(vocab, rank).size >= size_min;
    return count;
}

static void the_ids_of_a_log_are_neither_trained_nor_admitted(void **state)
{
    (void)state;
    struct random random = random_seeded(9);
    struct buffer text = {0};
    coding_log_text(&random, 6000000, &text);
    struct vocab *vocab = coding_train((struct bytes){text.data, 1000000});
    coding_stored_size(vocab, true, buffer_bytes(&text));
    /* The log has 300,000 ids of four digits or more, and the short ones recur. Only the 1,296
     * that are four letters pass for words. */
    assert_in_range(count_long_words(vocab, 8), 0, 10);
    assert_in_range(count_long_words(vocab, 4), 1, 2000);
    vocab_destroy(vocab);
    buffer_free(&text);
}

static void nothing_is_admitted_unless_growth_is_asked_for(void **state)
{
    (void)state;
    struct random random = random_seeded(10);
    struct buffer text = {0};
    random_text(&random, 200000, &text);
    struct vocab *vocab = coding_train(bytes_of_string("A first line.\n"));
    coding_stored_size(vocab, false, buffer_bytes(&text));
    assert_int_equal(vocab_size(vocab), vocab_trained_size(vocab));
    vocab_destroy(vocab);
    buffer_free(&text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_full_vocabulary_still_codes_new_text),
        cmocka_unit_test(the_ids_of_a_log_are_neither_trained_nor_admitted),
        cmocka_unit_test(nothing_is_admitted_unless_growth_is_asked_for),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
