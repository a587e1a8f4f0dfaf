/* The index of spelled tokens, against a test of the tokens themselves. */
#include "codec/search/fold.h"
#include "codec/search/index/index.h"
#include "codec/search/index/query.h"
#include "codec/search/index/spelled_query.h"
#include "tests/support/built_file.h"
#include "tests/support/built_segment.h"
#include "tests/support/matches.h"
#include "tests/support/random.h"
#include "tests/support/testing.h"

enum {
    TEXT_SIZE = 512 * 1024,
    LEFT_OUT = 23,
};

static struct built_segment built;
static struct block_coder *coder;

static int passed(void *context, size_t offset, const struct term *term)
{
    (void)context, (void)offset, (void)term;
    return 1;
}

static bool spells(struct text_block *stored, const struct token_probe *probe)
{
    struct block block;
    struct bytes tokens;
    struct buffer scratch = {0};
    assert_ok(text_block_open(stored, &block));
    assert_ok(block_spelled(coder, &block, &tokens));
    int result = tokens.size ? probe_test(probe, tokens, &scratch, passed, NULL) : 0;
    buffer_free(&scratch);
    return result != 0;
}

/* Returns how many of the blocks the first probe rules out, and fails if any probe rules out one
 * that spells a token which passes it. */
static size_t ask(struct text_block *blocks, size_t count, struct bytes index, const char *flags,
                  struct bytes pattern)
{
    struct matcher *matcher;
    struct probes probes;
    size_t ruled_out = 0;
    assert_ok(matches_compile(flags, pattern, &matcher, NULL));
    assert_ok(probes_create(matcher_need(matcher), &probes));
    for (size_t probe = 0; probe < probes.count; probe++) {
        struct index_answer answer = {0};
        spelled_query_ask(&probes.items[probe], index, BUILT_SEGMENT_IDENTITY, &answer);
        for (size_t i = 0, place = 0; i < count; i++) {
            if (!index_answer_rules_out(&answer, blocks[i].stored_offset, &place))
                continue;
            if (spells(&blocks[i], &probes.items[probe]))
                fail_now("-%s '%.*s' lost block %zu", flags, (int)pattern.size, pattern.data, i);
            ruled_out += probe == 0;
        }
        free(answer.ruled_out);
    }
    probes_free(&probes);
    matcher_destroy(matcher);
    return ruled_out;
}

static size_t ask_built(struct bytes index, const char *flags, struct bytes pattern)
{
    return ask(built.blocks, built.count, index, flags, pattern);
}

static void no_block_that_spells_a_passing_token_is_ruled_out(void **state)
{
    static const char *const flags[] = {"F", "Fi", "Fw", "Fiw"};
    struct random random = random_seeded(2);
    size_t ruled_out = 0;
    (void)state;
    for (size_t round = 0; round < 600; round++) {
        struct bytes cut = {built.text.data + random_below(&random, TEXT_SIZE - 24),
                            3 + random_below(&random, round % 3 ? 20 : 3)};
        if (!memchr(cut.data, '\n', cut.size))
            ruled_out += ask_built(buffer_bytes(&built.spelled_index), flags[round % 4], cut);
    }
    assert_true(ruled_out > 20 * built.count);
}

/* How many blocks of one does an index rule out, if that spells these names? */
static size_t ask_names(const char *names, const char *flags, const char *pattern)
{
    struct buffer text = {0}, index = {0};
    struct built_file file = {0};
    struct index_builder *builder;
    while (text.size < 1000)
        buffer_printf(&text, "%s\n", names);
    built_file_add_text(&file, built.vocab, false, buffer_bytes(&text), BLOCK_PLAIN_MAX);
    assert_ok(index_builder_create(built.vocab, INDEX_SPELLED, &builder));
    assert_ok(index_builder_add(builder, file.pieces[0].block));
    assert_ok(index_builder_finish(builder, BUILT_SEGMENT_IDENTITY, SIZE_MAX, &index));
    size_t ruled_out =
        ask(file.pieces[0].block, 1, buffer_bytes(&index), flags, bytes_of_string(pattern));
    index_builder_destroy(builder);
    built_file_free(&file);
    buffer_free(&text);
    buffer_free(&index);
    return ruled_out;
}

static void parts_of_names_are_told_apart_by_letters_digits_and_case(void **state)
{
    static const char names[] = "QX_WINDOW_MASK2048 drm_fence_put";
    (void)state;
    assert_int_equal(ask_names(names, "F", "WINDOW"), 0);
    assert_int_equal(ask_names(names, "F", "window"), 1);
    assert_int_equal(ask_names(names, "Fi", "window"), 0);
    assert_int_equal(ask_names(names, "F", "nce"), 0);
    assert_int_equal(ask_names(names, "F", "ncf"), 1);
    assert_int_equal(ask_names(names, "F", "fence_put"), 0);
    assert_int_equal(ask_names(names, "F", "fencf_put"), 1);
    assert_int_equal(ask_names(names, "Fi", "dow_m"), 0);
    assert_int_equal(ask_names(names, "F", "put"), 0);
    assert_int_equal(ask_names("qzAéx_j qzéabc_j", "F", "éx_j"), 0);
    assert_int_equal(ask_names("qzAéx_j qzéabc_j", "F", "abc_j"), 0);
    assert_int_equal(ask_names(names, "F", "048"), 0);
    assert_int_equal(ask_names(names, "F", "2049"), 1);
    assert_int_equal(ask_names(names, "E", "absent|fence"), 0);
}

static void every_letter_that_folds_into_ascii_is_found_by_it(void **state)
{
    size_t letters = 0;
    (void)state;
    for (uint32_t point = 0x80; point < 0x10000; point++) {
        if (fold_code_point(point) >= 0x80)
            continue;
        uint8_t name[8] = "qz";
        name[2 + character_encode(point, name + 2)] = 'j';
        char pattern[] = {'q', 'z', (char)fold_code_point(point), 'j', 0};
        assert_int_equal(ask_names((char *)name, "Fi", pattern), 0);
        letters++;
    }
    assert_true(letters >= 2);
}

static void a_damaged_index_loses_nothing(void **state)
{
    struct random random = random_seeded(4);
    struct bytes index = buffer_bytes(&built.spelled_index);
    (void)state;
    assert_ok(index_check(index, BUILT_SEGMENT_IDENTITY));
    for (size_t at = 0; at < index.size; at += 1 + random_below(&random, at < 64 ? 4 : 1000)) {
        uint8_t flipped = at ? 0x10 : INDEX_FULL ^ INDEX_SPELLED;
        built.spelled_index.data[at] ^= flipped;
        assert_code(index_check(index, BUILT_SEGMENT_IDENTITY), -EDAMAGED);
        ask_built(index, "E", bytes_of_string("abc|fade|123|ing"));
        built.spelled_index.data[at] ^= flipped;
        assert_code(index_check((struct bytes){index.data, at}, BUILT_SEGMENT_IDENTITY),
                    at + index_after(index).size == index.size ? 0 : -EDAMAGED);
        ask_built((struct bytes){index.data, at}, "E", bytes_of_string("abc|fade|123|ing"));
    }
}

static void an_index_answers_only_the_question_of_its_kind(void **state)
{
    struct need need = {.kind = NEED_LITERAL, .literal.text = bytes_of_string("qzqzqz")};
    struct index_query *query;
    struct index_answer answer = {0};
    (void)state;
    assert_true(ask_built(buffer_bytes(&built.spelled_index), "F", need.literal.text) > 0);
    assert_int_equal(ask_built(buffer_bytes(&built.index), "F", need.literal.text), 0);
    assert_ok(index_query_create(&need, &query));
    struct bytes alone = buffer_bytes(&built.spelled_index);
    alone.size -= index_after(alone).size;
    index_query_ask(query, built.vocab, alone, BUILT_SEGMENT_IDENTITY, &answer);
    assert_int_equal(answer.count, 0);
    index_query_destroy(query);
}

static void an_index_keeps_within_its_size(void **state)
{
    (void)state;
    for (size_t most = built.spelled_index.size * 2; most > 100; most /= 2) {
        struct index_builder *builder;
        struct buffer index = {0};
        assert_ok(index_builder_create(built.vocab, INDEX_SPELLED, &builder));
        for (size_t i = 0; i < built.count; i++)
            assert_ok(index_builder_add(builder, &built.blocks[i]));
        assert_in_range(index_builder_size_wanted(builder), 1, TEXT_SIZE / 100);
        assert_ok(index_builder_finish(builder, BUILT_SEGMENT_IDENTITY, most, &index));
        assert_in_range(index.size, 1, most);
        assert_ok(index_check(buffer_bytes(&index), BUILT_SEGMENT_IDENTITY));
        ask_built(buffer_bytes(&index), "E", bytes_of_string("abcd|fade|1234"));
        index_builder_destroy(builder);
        buffer_free(&index);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_block_that_spells_a_passing_token_is_ruled_out),
        cmocka_unit_test(parts_of_names_are_told_apart_by_letters_digits_and_case),
        cmocka_unit_test(every_letter_that_folds_into_ascii_is_found_by_it),
        cmocka_unit_test(a_damaged_index_loses_nothing),
        cmocka_unit_test(an_index_answers_only_the_question_of_its_kind),
        cmocka_unit_test(an_index_keeps_within_its_size),
    };
    built_segment_init(&built, 1, TEXT_SIZE, LEFT_OUT);
    if (block_coder_create(&coder))
        abort();
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    block_coder_destroy(coder);
    built_segment_free(&built);
    return failed;
}
