#include "codec/block_format.h"
#include "codec/error.h"
#include "codec/numbers/find.h"

#include "tests/support/coding.h"
#include "tests/support/testing.h"

#include <stdlib.h>
#include <string.h>

struct fixture {
    struct random random;
    struct vocab *vocab;
    struct block_coder *coder;
    struct buffer text, stored;
};

static int set_up(void **state)
{
    static struct fixture fixture;
    fixture = (struct fixture){.random = random_seeded(15)};
    coding_number_text(&fixture.random, 10000, &fixture.text);
    for (unsigned line = 0; line < 10000; line++)
        buffer_printf(&fixture.text, "%u,%u\n", line, 3 * line);
    fixture.vocab = coding_train(buffer_bytes(&fixture.text));
    buffer_clear(&fixture.text);
    *state = &fixture;
    return block_coder_create(&fixture.coder);
}

static int tear_down(void **state)
{
    struct fixture *fixture = *state;
    vocab_destroy(fixture->vocab);
    block_coder_destroy(fixture->coder);
    buffer_free(&fixture->text);
    buffer_free(&fixture->stored);
    return 0;
}

static struct block encode_text(struct fixture *fixture, unsigned options)
{
    return coding_round_trip(fixture->coder, fixture->vocab, options, buffer_bytes(&fixture->text),
                             &fixture->stored);
}

static void only_text_full_of_numbers_is_trained_for_columns(void **state)
{
    struct fixture *fixture = *state;
    random_text(&fixture->random, 100000, &fixture->text);
    struct vocab *prose = coding_train(buffer_bytes(&fixture->text));
    struct vocab *reloaded[] = {coding_reload(prose), coding_reload(fixture->vocab)};
    assert_false(vocab_has_columns(reloaded[0]));
    assert_true(vocab_has_columns(reloaded[1]));
    vocab_destroy(prose);
    vocab_destroy(reloaded[0]);
    vocab_destroy(reloaded[1]);
}

static void numbers_that_always_follow_the_same_name_stay_in_phrases(void **state)
{
    struct fixture *fixture = *state;
    while (fixture->text.size < 300000) {
        size_t which = random_below(&fixture->random, 200);
        buffer_printf(&fixture->text, "%c%c version %zu.%zu.%zu\n", (int)('a' + which % 20),
                      (int)('a' + which / 20), which * which % 97, which * 7919 % 1000,
                      which * which * which % 89);
    }
    struct vocab *vocab = coding_train(buffer_bytes(&fixture->text));
    assert_false(vocab_has_columns(vocab));
    vocab_destroy(vocab);
}

static void numbers_of_every_kind_read_back_whole_and_in_ranges(void **state)
{
    struct fixture *fixture = *state;
    static uint8_t out[BLOCK_PLAIN_MAX];
    size_t in_columns = 0;
    for (unsigned round = 0; round < 200; round++) {
        size_t size = round % 8 ? 1 + random_below(&fixture->random, 20000) : BLOCK_PLAIN_MAX;
        buffer_clear(&fixture->text);
        coding_number_text(&fixture->random, size, &fixture->text);
        struct block block = encode_text(fixture, round % 2 ? BLOCK_GROW : 0);
        in_columns += block.spelled_form == SPELLED_COLUMNS;
        for (int range = 0; range < 8; range++) {
            uint32_t from = (uint32_t)random_below(&fixture->random, size);
            uint32_t length = (uint32_t)random_below(&fixture->random, size - from + 1);
            assert_ok(block_decode(fixture->coder, fixture->vocab, &block, from, length, out));
            assert_memory_equal(out, fixture->text.data + from, length);
        }
    }
    assert_in_range(in_columns, 120, 200);
}

/* The tokens [first, first + count) of a list. */
static struct bytes slice(struct bytes list, size_t first, size_t count)
{
    size_t start = 0, end = 0;
    for (size_t passed = 0; passed < first + count; end++) {
        passed += list.data[end] == '\n';
        start = list.data[end] == '\n' && passed == first ? end + 1 : start;
    }
    return (struct bytes){list.data + start, end - start};
}

static void a_few_spelled_tokens_are_a_slice_of_all(void **state)
{
    struct fixture *fixture = *state;
    size_t compared = 0;
    for (int round = 0; round < 60; round++) {
        buffer_clear(&fixture->text);
        coding_number_text(&fixture->random, 12000, &fixture->text);
        struct block block = encode_text(fixture, 0);
        if (block.spelled_form != SPELLED_COLUMNS)
            continue;
        struct block_coder *fresh;
        struct bytes all, some;
        assert_ok(block_coder_create(&fresh));
        assert_ok(block_spelled(fixture->coder, &block, &all));
        for (int range = 0; range < 40; range++, compared++) {
            uint32_t count = 1 + (uint32_t)random_below(&fixture->random, 20);
            uint32_t first =
                (uint32_t)random_below(&fixture->random, block.spelled_count - count + 1);
            struct bytes wanted = slice(all, first, count);
            assert_ok(block_spelled_range(fresh, &block, first, count, &some));
            assert_int_equal(some.size, wanted.size);
            assert_memory_equal(some.data, wanted.data, wanted.size);
        }
        assert_code(block_spelled_range(fresh, &block, block.spelled_count, 1, &some), -EDAMAGED);
        block_coder_destroy(fresh);
    }
    assert_true(compared > 1000);
}

static void a_filter_leaves_out_the_columns_that_it_does_not_want(void **state)
{
    struct fixture *fixture = *state;
    struct buffer wanted = {0};
    for (unsigned row = 0; row < 900; row++) {
        buffer_printf(&fixture->text, "%u,%u,%u\n", row, 50000 + row, row % 7);
        buffer_printf(&wanted, "%u\n", 50000 + row);
    }
    struct block block;
    assert_ok(block_encode(fixture->coder, fixture->vocab, 0, buffer_bytes(&fixture->text),
                           &fixture->stored));
    assert_ok(block_parse(buffer_bytes(&fixture->stored), &block));
    struct bytes tokens;
    assert_ok(block_spelled_among(fixture->coder, &block, &(struct column_filter){{{4}}}, &tokens));
    assert_int_equal(tokens.size, wanted.size);
    assert_memory_equal(tokens.data, wanted.data, wanted.size);
    buffer_free(&wanted);
}

static bool holds_digits(const char *number, const char *digits,
                         const struct digit_pattern *pattern)
{
    for (const char *at = number; (at = strstr(at, digits)); at++)
        if ((at == number || !pattern->is_at_start) &&
            (!at[pattern->digits] || !pattern->is_at_end))
            return true;
    return false;
}

static void digits_are_found_in_exactly_the_numbers_that_hold_them(void **state)
{
    enum {
        ROWS = 600
    };
    struct fixture *fixture = *state;
    struct random *random = &fixture->random;
    char numbers[ROWS][NUMBER_DIGITS_MAX + 1];
    for (int round = 0; round < 40; round++) {
        buffer_clear(&fixture->text);
        for (size_t row = 0; row < ROWS; row++) {
            size_t size = 1 + random_below(random, 1 + (size_t)round % NUMBER_DIGITS_MAX);
            for (size_t i = 0; i < size; i++)
                numbers[row][i] = "9001"[random_below(random, i || size == 1 || round % 2 ? 4 : 1)];
            numbers[row][size] = 0;
            buffer_printf(&fixture->text, "%s\n", numbers[row]);
        }
        struct block block = encode_text(fixture, 0);
        struct bytes tokens;
        assert_int_equal(block.spelled_count, ROWS);
        assert_ok(block_spelled_among(fixture->coder, &block, &(struct column_filter){0}, &tokens));
        for (size_t try = 0; try < 40; try++) {
            const char *number = numbers[random_below(random, ROWS)];
            number += random_below(random, strlen(number));
            struct digit_pattern pattern = {.digits =
                                                (uint8_t)(1 + random_below(random, strlen(number))),
                                            .is_at_start = try & 1,
                                            .is_at_end = try & 2};
            char digits[NUMBER_DIGITS_MAX + 1] = {0};
            pattern.value = strtoull(memcpy(digits, number, pattern.digits), NULL, 10);
            uint8_t marks[ROWS] = {0};
            struct digit_matcher matcher;
            digit_matcher_init(&matcher, &pattern);
            assert_ok(column_mark_digits(block_columns(fixture->coder), &matcher, 1, marks));
            for (size_t row = 0; row < ROWS; row++)
                if (marks[row] != holds_digits(numbers[row], digits, &pattern))
                    fail_now("%s in %s, try %zu: marked %d", digits, numbers[row], try, marks[row]);
        }
    }
}

static void the_most_numbers_and_the_most_columns_read_back(void **state)
{
    struct fixture *fixture = *state;
    while (fixture->text.size < BLOCK_PLAIN_MAX)
        buffer_printf(&fixture->text, "%zu ", random_below(&fixture->random, 10));
    assert_int_equal(encode_text(fixture, 0).spelled_form, SPELLED_COLUMNS);
    for (size_t fields = 250; fields < 5000; fields *= 4) {
        buffer_clear(&fixture->text);
        for (size_t i = 1; fixture->text.size < BLOCK_PLAIN_MAX; i++)
            buffer_printf(&fixture->text, "%zu%c", random_below(&fixture->random, 10),
                          i % fields ? ',' : '\n');
        encode_text(fixture, 0);
    }
}

/* The affixes of these two words have the same hash in the column finder. */
static void numbers_keep_their_own_affixes_when_hashes_collide(void **state)
{
    struct fixture *fixture = *state;
    for (int in_table = 0; in_table < 2; in_table++) {
        buffer_clear(&fixture->text);
        for (unsigned line = 0; line < 500; line++)
            buffer_printf(&fixture->text, "%s%u%s%s", line % 2 ? "a" : "jlrjmp", 7 * line,
                          line % 2 ? "ZZZZZZZ" : "JmtrmRN", in_table ? ",x,y\n" : "\n");
        assert_int_equal(encode_text(fixture, 0).spelled_form, SPELLED_COLUMNS);
    }
}

static void a_counter_and_a_clock_cost_under_a_byte_a_line(void **state)
{
    struct fixture *fixture = *state;
    size_t lines = 0;
    for (size_t time = 0; fixture->text.size < 60000; time += random_below(&fixture->random, 3))
        buffer_printf(&fixture->text, "%zu,%02zu:%02zu,done\n", 7000000 + lines++, time / 60,
                      time % 60);
    struct block block = encode_text(fixture, BLOCK_GROW);
    assert_in_range(block.spelled.size, 1, lines / 2);
    assert_in_range(fixture->stored.size, 1, lines);
}

static int parse_and_decode(struct fixture *fixture, size_t stored_size)
{
    static uint8_t out[BLOCK_PLAIN_MAX];
    struct block block;
    int result = block_parse((struct bytes){fixture->stored.data, stored_size}, &block);
    if (!result && block.spelled_form == SPELLED_COLUMNS) {
        struct bytes tokens;
        int some =
            block_spelled_among(fixture->coder, &block, &(struct column_filter){{{6}}}, &tokens);
        int few = block_spelled_range(fixture->coder, &block, block.spelled_count / 2, 4, &tokens);
        assert_true((some == 0 || some == -EDAMAGED) && (few == 0 || few == -EDAMAGED));
    }
    return result ? result
                  : block_decode(fixture->coder, fixture->vocab, &block, 0, block.plain_size, out);
}

static void columns_cut_short_are_damaged_and_changed_ones_do_no_harm(void **state)
{
    struct fixture *fixture = *state;
    struct buffer *stored = &fixture->stored;
    for (int tried = 0; tried < 6;) {
        buffer_clear(&fixture->text);
        coding_number_text(&fixture->random, 5000, &fixture->text);
        struct block block = encode_text(fixture, 0);
        if (block.spelled_form != SPELLED_COLUMNS)
            continue;
        tried++;
        for (size_t at = stored->size - block.spelled.size; at < stored->size; at++) {
            assert_code(parse_and_decode(fixture, at), -EDAMAGED);
            uint8_t change = (uint8_t)(1 + random_below(&fixture->random, 255));
            stored->data[at] ^= change;
            int result = parse_and_decode(fixture, stored->size);
            assert_true(result == 0 || result == -EDAMAGED);
            stored->data[at] ^= change;
        }
        assert_ok(parse_and_decode(fixture, stored->size));
    }
}

#define NUMBERS_TEST(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        NUMBERS_TEST(only_text_full_of_numbers_is_trained_for_columns),
        NUMBERS_TEST(numbers_that_always_follow_the_same_name_stay_in_phrases),
        NUMBERS_TEST(numbers_of_every_kind_read_back_whole_and_in_ranges),
        NUMBERS_TEST(a_few_spelled_tokens_are_a_slice_of_all),
        NUMBERS_TEST(a_filter_leaves_out_the_columns_that_it_does_not_want),
        NUMBERS_TEST(digits_are_found_in_exactly_the_numbers_that_hold_them),
        NUMBERS_TEST(the_most_numbers_and_the_most_columns_read_back),
        NUMBERS_TEST(numbers_keep_their_own_affixes_when_hashes_collide),
        NUMBERS_TEST(a_counter_and_a_clock_cost_under_a_byte_a_line),
        NUMBERS_TEST(columns_cut_short_are_damaged_and_changed_ones_do_no_harm),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
