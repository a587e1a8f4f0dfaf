/* The baselines of `scdc codes`: the paper's worked example, round trips and searches. */
#include "tests/support/random.h"
#include "tests/support/testing.h"
#include "tools/codes/dense.h"
#include "tools/codes/huffman.h"
#include "tools/codes/search.h"

static uint64_t huffman_size(unsigned digit_bits, const uint64_t *counts, size_t count)
{
    struct huffman code;
    assert_int_equal(huffman_build(&code, digit_bits, counts, count), 0);
    uint64_t digits = 0;
    for (uint32_t rank = 0; rank < count; rank++)
        digits += counts[rank] * huffman_length(&code, rank);
    return digits;
}

/* Returns the size of the coded text. */
static size_t check_round_trip(const struct code *code, struct bytes plain)
{
    struct coded coded = {0};
    struct buffer decoded = {0};
    assert_int_equal(code_encode(code, plain, &coded), 0);
    assert_int_equal(code_decode(code, &coded, &decoded), 0);
    assert_int_equal(decoded.size, plain.size);
    assert_memory_equal(decoded.data, plain.data, plain.size);
    size_t size = coded.text.size;
    coded_free(&coded);
    buffer_free(&decoded);
    return size;
}

static void check_every_code(struct bytes plain)
{
    for (size_t i = 0; i < CODE_COUNT; i++)
        check_round_trip(all_codes[i], plain);
}

/* Brisaboa, Fariña, Navarro and Paramá, "Lightweight natural language text compression" (2007),
 * Table 4: digits of three bits, and frequencies in thousandths. */
static void mean_lengths_are_those_of_table_4(void **state)
{
    (void)state;
    static const uint64_t counts[] = {200, 200, 150, 150, 140, 90, 40, 20, 5, 5};
    assert_int_equal(huffman_size(3, counts, 10), 1030);
    assert_int_equal(dense_text_size((struct dense_code){6, 2}, counts, 10), 1070);
    assert_int_equal(dense_text_size((struct dense_code){4, 4}, counts, 10), 1300);
    assert_int_equal(huffman_size(2, counts, 10), 1520);
    assert_int_equal(dense_best(8, counts, 10, 0).s, 7);
}

static void fibonacci_counts_give_the_deepest_tree(void **state)
{
    (void)state;
    uint64_t counts[45] = {[43] = 1, [44] = 1};
    for (size_t i = 43; i-- > 0;)
        counts[i] = counts[i + 1] + counts[i + 2];
    struct huffman code;
    assert_int_equal(huffman_build(&code, 1, counts, 45), 0);
    for (uint32_t rank = 0; rank < 45; rank++)
        assert_int_equal(huffman_length(&code, rank), rank < 44 ? rank + 1 : 44);
}

static void only_a_lone_space_between_words_is_implied(void **state)
{
    (void)state;
    struct word_model model;
    assert_int_equal(word_model_build(bytes_of_string(" to be,  to_be be "), &model), 0);
    static const char *const expected[] = {" ", "to", "be", ",  ", "to", "_", "be", "be", " "};
    assert_int_equal(model.symbol_count, 9);
    assert_int_equal(model.word_count, 5);
    for (size_t i = 0; i < 9; i++) {
        assert_int_equal(model.words[model.symbols[i]].size, strlen(expected[i]));
        assert_memory_equal(model.words[model.symbols[i]].data, expected[i], strlen(expected[i]));
    }
    assert_int_equal(model.symbols[2], 0);
    assert_int_equal(model.counts[0], 3);
    word_model_free(&model);
}

static void odd_texts_round_trip(void **state)
{
    (void)state;
    static const char *const texts[] = {"a", " ", "a b", " a ", "a a a a a a a a", "aaaaaaaaaaaa"};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++)
        check_every_code(bytes_of_string(texts[i]));
}

/* The noise fills the dictionary of character LZW more than once. */
static void random_text_and_noise_round_trip(void **state)
{
    (void)state;
    struct random random = random_seeded(1);
    struct buffer text = {0};
    random_text(&random, 200000, &text);
    random_bytes(&random, 200000, &text);
    check_every_code(buffer_bytes(&text));
    for (int i = 0; i < 6; i++)
        check_every_code((struct bytes){text.data, 1 + random_below(&random, 5000)});
    buffer_free(&text);
}

static void sizes_come_in_the_order_that_theory_demands(void **state)
{
    (void)state;
    struct random random = random_seeded(2);
    struct buffer text = {0};
    random_text(&random, 400000, &text);
    struct word_model model;
    assert_int_equal(word_model_build(buffer_bytes(&text), &model), 0);
    size_t size = (size_t)word_model_entropy(&model);
    assert_in_range(check_round_trip(&code_arithmetic, buffer_bytes(&text)), size, size + 16);

    const struct code *order[] = {&code_binary_huffman, &code_plain_huffman, &code_sc_dense,
                                  &code_end_tagged_dense, &code_tagged_huffman};
    for (size_t i = 0; i < 5; i++) {
        size_t next = check_round_trip(order[i], buffer_bytes(&text));
        assert_true(next >= size);
        size = next;
    }
    word_model_free(&model);
    buffer_free(&text);
}

static void phrases_pay_when_the_text_changes_its_subject(void **state)
{
    (void)state;
    struct random random = random_seeded(3);
    struct buffer text = {0};
    random_text(&random, 100000, &text);
    for (int i = 0; i < 10000; i++)
        buffer_put_string(&text, "quite another matter altogether ");
    assert_true(check_round_trip(&code_phrase_dense, buffer_bytes(&text)) <
                check_round_trip(&code_end_tagged_dense, buffer_bytes(&text)));
    buffer_free(&text);
}

static void every_search_finds_each_occurrence_and_no_more(void **state)
{
    (void)state;
    struct random random = random_seeded(4);
    struct buffer text = {0};
    random_text(&random, 200000, &text);
    struct word_model model;
    assert_int_equal(word_model_build(buffer_bytes(&text), &model), 0);
    struct code_search results[CODE_SEARCH_COUNT];
    for (size_t rank = 0; rank <= model.word_count * 2; rank += 1 + rank / 2) {
        bool known = rank < model.word_count;
        struct bytes word = known ? model.words[rank] : bytes_of_string("no such word");
        assert_int_equal(code_search_all(&model, word, 0, results), 0);
        for (size_t i = 0; i < CODE_SEARCH_COUNT; i++)
            assert_int_equal(results[i].matches, known ? model.counts[rank] : 0);
    }
    word_model_free(&model);
    buffer_free(&text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mean_lengths_are_those_of_table_4),
        cmocka_unit_test(fibonacci_counts_give_the_deepest_tree),
        cmocka_unit_test(only_a_lone_space_between_words_is_implied),
        cmocka_unit_test(odd_texts_round_trip),
        cmocka_unit_test(random_text_and_noise_round_trip),
        cmocka_unit_test(sizes_come_in_the_order_that_theory_demands),
        cmocka_unit_test(phrases_pay_when_the_text_changes_its_subject),
        cmocka_unit_test(every_search_finds_each_occurrence_and_no_more),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
