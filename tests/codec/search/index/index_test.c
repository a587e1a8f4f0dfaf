#include "codec/search/index/index.h"
#include "codec/search/index/postings.h"
#include "codec/search/index/query.h"
#include "tests/support/built_segment.h"
#include "tests/support/matches.h"
#include "tests/support/random.h"
#include "tests/support/testing.h"

enum {
    TEXT_SIZE = 2 * 1024 * 1024,
    LEFT_OUT = 23,
};

static struct built_segment built;

struct outcome {
    size_t matching, ruled_out; /* blocks */
    uint64_t bytes_read;
};

/* Asks the index, and fails if it rules out a block that matches or that it was not given. */
static struct outcome ask(const char *flags, struct bytes pattern, struct bytes index,
                          uint64_t identity)
{
    struct matcher *matcher;
    struct matcher_state *state;
    struct index_query *query;
    struct index_answer answer = {0};
    struct outcome outcome = {0};
    assert_ok(matches_compile(flags, pattern, &matcher, NULL));
    assert_ok(matcher_state_create(matcher, NULL, &state));
    assert_ok(index_query_create(matcher_need(matcher), &query));
    index_query_ask(query, built.vocab, index, identity, &answer);
    for (size_t i = 0, place = 0; i < built.count; i++) {
        struct span line;
        bool matches = matcher_find_line(state, built.plain[i], 0, &line) == 1;
        bool out = index_answer_rules_out(&answer, built.blocks[i].stored_offset, &place);
        if (out && (matches || i % LEFT_OUT == 0))
            fail_now("-%s '%.*s' lost block %zu", flags, (int)pattern.size, pattern.data, i);
        outcome.matching += matches;
        outcome.ruled_out += out;
    }
    outcome.bytes_read = answer.bytes_read;
    free(answer.ruled_out);
    index_query_destroy(query);
    matcher_state_destroy(state);
    matcher_destroy(matcher);
    return outcome;
}

static struct outcome ask_intact(const char *flags, struct bytes pattern)
{
    return ask(flags, pattern, buffer_bytes(&built.index), BUILT_SEGMENT_IDENTITY);
}

/* Up to `most` bytes of one line, cut anywhere. */
static struct bytes cut_pattern(struct random *random, size_t most)
{
    for (;;) {
        struct bytes cut = {built.text.data + random_below(random, TEXT_SIZE - most),
                            1 + random_below(random, most)};
        if (!memchr(cut.data, '\n', cut.size))
            return cut;
    }
}

/* A run of at least 12 letters and digits that occurs in one block only. */
static struct bytes rare_word(struct random *random)
{
    for (;;) {
        const char *start = (const char *)built.text.data + random_below(random, TEXT_SIZE - 64);
        size_t size = 0;
        while (size < 64 && start[size] && strchr("0123456789abcdef", start[size]))
            size++;
        struct bytes word = {(const uint8_t *)start, size};
        if (size >= 12 && ask_intact("F", word).matching == 1)
            return word;
    }
}

static void sets_of_runs_read_back(void **state)
{
    struct random random = random_seeded(1);
    (void)state;
    for (int round = 0; round < 2000; round++) {
        uint32_t run_count = 1 + (uint32_t)random_below(&random, round % 100 ? 300 : 65536);
        size_t density = random_below(&random, 101);
        static uint16_t runs[65536];
        uint64_t wanted[1024] = {0}, got[1024] = {0};
        uint32_t count = 0, number = 1 + (uint32_t)random_below(&random, 1 << 24);
        for (uint32_t run = 0; run < run_count; run++) {
            if (random_below(&random, 100) < density) {
                runs[count++] = (uint16_t)run;
                wanted[run / 64] |= (uint64_t)1 << run % 64;
            }
        }
        struct buffer bytes = {0};
        struct postings_writer writer = {.out = &bytes};
        postings_put_runs(&writer, runs, count, run_count);
        postings_put_number(&writer, number);
        postings_flush(&writer);
        struct postings_reader reader = {buffer_bytes(&bytes), 0};
        postings_get_runs(&reader, count, run_count, got);
        assert_true(memcmp(got, wanted, sizeof got) == 0);
        assert_int_equal(postings_get_number(&reader), number);
        assert_false(postings_overran(&reader));
        buffer_free(&bytes);
    }
}

static void no_block_that_matches_is_ruled_out(void **state)
{
    static const char *const flags[] = {"F", "Fi", "Fw", "Fiw"};
    static const char *const expressions[] = {"[0-9a-f]{8}-[0-9a-f]{4}", "[A-Z]+_[a-z]+",
                                              "a1b|9f0e|zzzz", "^$"};
    struct random random = random_seeded(2);
    size_t ruled_out = 0;
    (void)state;
    for (size_t round = 0; round < 400; round++)
        ruled_out +=
            ask_intact(flags[round % 4], cut_pattern(&random, round % 3 ? 24 : 5)).ruled_out;
    for (size_t i = 0; i < sizeof expressions / sizeof *expressions; i++)
        ask_intact("E", bytes_of_string(expressions[i]));
    assert_true(ruled_out > 10 * built.count);
}

static void the_indexes_of_spelled_tokens_and_words_rule_out_no_match_either(void **state)
{
    static const char *const flags[] = {"F", "Fi", "Fw", "Fiw"};
    struct random random = random_seeded(5);
    struct bytes pair = buffer_bytes(&built.spelled_index);
    size_t ruled_out = 0, words_size = index_after(pair).size;
    (void)state;
    for (size_t round = 0; round < 300; round++)
        ruled_out += ask(flags[round % 4], cut_pattern(&random, round % 3 ? 24 : 7), pair,
                         BUILT_SEGMENT_IDENTITY)
                         .ruled_out;
    assert_true(ruled_out > 10 * built.count);
    assert_ok(index_check(pair, BUILT_SEGMENT_IDENTITY));
    for (size_t at = pair.size - words_size; at < pair.size;
         at += 1 + random_below(&random, words_size / 20)) {
        built.spelled_index.data[at] ^= 0x10;
        assert_code(index_check(pair, BUILT_SEGMENT_IDENTITY), -EDAMAGED);
        ask("F", cut_pattern(&random, 24), pair, BUILT_SEGMENT_IDENTITY);
        built.spelled_index.data[at] ^= 0x10;
    }
}

static void a_spelled_word_is_narrowed_down_whole_in_part_and_in_any_case(void **state)
{
    struct random random = random_seeded(3);
    (void)state;
    for (int round = 0; round < 10; round++) {
        struct bytes word = rare_word(&random);
        uint8_t upper[64];
        for (size_t i = 0; i < word.size; i++)
            upper[i] = word.data[i] >= 'a' ? (uint8_t)(word.data[i] - 'a' + 'A') : word.data[i];
        struct outcome outcome = ask_intact("Fi", (struct bytes){upper + 1, word.size - 2});
        assert_true(outcome.matching > 0 && outcome.ruled_out > built.count * 8 / 10);
        assert_true(outcome.bytes_read < built.index.size / 2);
    }
}

static void a_damaged_or_foreign_index_loses_nothing(void **state)
{
    struct random random = random_seeded(4);
    struct bytes index = buffer_bytes(&built.index), word = rare_word(&random);
    (void)state;
    assert_ok(index_check(index, BUILT_SEGMENT_IDENTITY));
    assert_code(index_check(index, BUILT_SEGMENT_IDENTITY + 1), -EDAMAGED);
    assert_int_equal(ask("F", word, index, BUILT_SEGMENT_IDENTITY + 1).ruled_out, 0);
    for (size_t at = 0; at < index.size; at += 1 + random_below(&random, at < 64 ? 4 : 2000)) {
        built.index.data[at] ^= 0x10;
        assert_code(index_check(index, BUILT_SEGMENT_IDENTITY), -EDAMAGED);
        assert_int_equal(ask_intact("F", word).matching, 1);
        built.index.data[at] ^= 0x10;
        struct bytes start = {index.data, at};
        assert_code(index_check(start, BUILT_SEGMENT_IDENTITY), -EDAMAGED);
        assert_int_equal(ask("F", word, start, BUILT_SEGMENT_IDENTITY).matching, 1);
    }
}

static void an_index_of_no_blocks_is_valid(void **state)
{
    struct index_builder *builder;
    struct buffer index = {0};
    (void)state;
    assert_ok(index_builder_create(built.vocab, INDEX_FULL, &builder));
    assert_ok(index_builder_finish(builder, 1, SIZE_MAX, &index));
    assert_ok(index_check(buffer_bytes(&index), 1));
    assert_int_equal(ask("F", bytes_of_string("absent"), buffer_bytes(&index), 1).ruled_out, 0);
    index_builder_destroy(builder);
    buffer_free(&index);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sets_of_runs_read_back),
        cmocka_unit_test(no_block_that_matches_is_ruled_out),
        cmocka_unit_test(the_indexes_of_spelled_tokens_and_words_rule_out_no_match_either),
        cmocka_unit_test(a_spelled_word_is_narrowed_down_whole_in_part_and_in_any_case),
        cmocka_unit_test(a_damaged_or_foreign_index_loses_nothing),
        cmocka_unit_test(an_index_of_no_blocks_is_valid),
    };
    built_segment_init(&built, 1, TEXT_SIZE, LEFT_OUT);
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    built_segment_free(&built);
    return failed;
}
