/* The line finder on particular files: holes, damage, long lines, growth, and the work it saves. */
#include "codec/search/candidates/plan.h"
#include "tests/support/built_file.h"
#include "tests/support/testing.h"

#include <pthread.h>
#include <string.h>

enum {
    ALL_PIECES = 1 << 30,
    PLACED_TEXT = FIND_TEXT | FIND_NUMBERS | FIND_OFFSETS,
};

struct fixture {
    struct buffer prose; /* ends with a newline */
    struct vocab *vocab;
    struct built_file file;
    struct matcher *matcher;
    struct finder *finder;
    struct found_lines found;
};

static int set_up(void **state)
{
    struct fixture *fixture = *state = calloc(1, sizeof *fixture);
    struct random random = random_seeded(1);
    random_text(&random, 200000, &fixture->prose);
    buffer_put_u8(&fixture->prose, '\n');
    fixture->vocab = built_file_train(buffer_bytes(&fixture->prose));
    return 0;
}

static void drop_finder(struct fixture *fixture)
{
    if (fixture->finder) {
        fixture->finder->methods->destroy(fixture->finder);
        matcher_destroy(fixture->matcher);
    }
}

static int tear_down(void **state)
{
    struct fixture *fixture = *state;
    drop_finder(fixture);
    built_file_free(&fixture->file);
    vocab_destroy(fixture->vocab);
    buffer_free(&fixture->prose);
    buffer_free(&fixture->found.printed);
    free(fixture);
    return built_file_bloom_budget.used != 0;
}

static void look_for(struct fixture *fixture, const char *patterns, bool whole_words)
{
    struct matcher_options options = {.syntax = MATCHER_EXTENDED, .whole_words = whole_words};
    drop_finder(fixture);
    assert_ok(matcher_create(bytes_of_string(patterns), &options, &fixture->matcher, NULL));
    assert_ok(line_finder_create(fixture->matcher, &fixture->finder));
}

static const char *search(struct fixture *fixture, unsigned wanted, size_t pieces_per_job)
{
    buffer_free(&fixture->found.printed);
    fixture->found = (struct found_lines){0};
    assert_ok(built_file_search(&fixture->file, fixture->finder, wanted, pieces_per_job,
                                &fixture->found));
    buffer_put_u8(&fixture->found.printed, 0);
    return (const char *)fixture->found.printed.data;
}

static void add_block(struct fixture *fixture, const char *text)
{
    built_file_add_text(&fixture->file, fixture->vocab, false, bytes_of_string(text),
                        BLOCK_PLAIN_MAX);
}

static void add_prose(struct fixture *fixture)
{
    built_file_add_text(&fixture->file, fixture->vocab, false, buffer_bytes(&fixture->prose), 8000);
}

static void a_match_may_cross_the_ends_of_blocks(void **state)
{
    struct fixture *fixture = *state;
    add_block(fixture, "one\nthe har");
    add_block(fixture, "po");
    add_block(fixture, "on flew\nharpoon harpoon");
    look_for(fixture, "harpoon\n", false);
    for (size_t pieces = 1; pieces <= 3; pieces++)
        assert_string_equal(search(fixture, PLACED_TEXT | FIND_SPANS, pieces),
                            "2:4:the harpoon flew[4-11]\n3:21:harpoon harpoon[0-7][8-15]\n");
}

static void a_small_hole_is_part_of_its_line(void **state)
{
    struct fixture *fixture = *state;
    add_block(fixture, "x\na");
    built_file_add_hole(&fixture->file, 3);
    add_block(fixture, "b\n");
    built_file_add_hole(&fixture->file, 2);
    look_for(fixture, "^a...b$\n^..$\n", false);
    assert_string_equal(search(fixture, FIND_NUMBERS | FIND_OFFSETS, 1), "2:2:\n3:8:\n");
}

static void a_line_with_a_long_hole_is_shown_in_full(void **state)
{
    struct fixture *fixture = *state;
    built_file_add_hole(&fixture->file, 3000000);
    add_block(fixture, "harpoon\n");
    look_for(fixture, "harpoon\n", false);
    search(fixture, FIND_TEXT | FIND_SPANS, ALL_PIECES);
    assert_string_equal((char *)fixture->found.printed.data + 3000000,
                        "harpoon[3000000-3000007]\n");
}

static void a_huge_hole_is_searched_but_not_shown(void **state)
{
    struct fixture *fixture = *state;
    built_file_add_hole(&fixture->file, 100000000000);
    add_block(fixture, "harpoon\nwhale harpoon\n");
    look_for(fixture, "harpoon\n", false);
    assert_string_equal(search(fixture, FIND_COUNT_ONLY, ALL_PIECES), "");
    assert_int_equal(fixture->found.count, 2);
    assert_string_equal(search(fixture, PLACED_TEXT, ALL_PIECES),
                        "skipped 0+100000000007 E2BIG\n2:100000000008:whale harpoon\n");
    look_for(fixture, "whale\n", false);
    assert_string_equal(search(fixture, FIND_TEXT, ALL_PIECES), "whale harpoon\n");
}

static void a_line_of_megabytes_is_found_once(void **state)
{
    struct fixture *fixture = *state;
    for (size_t i = 0; i < fixture->prose.size; i++)
        if (fixture->prose.data[i] == '\n')
            fixture->prose.data[i] = ' ';
    add_block(fixture, "first\nharpoon ");
    for (size_t i = 0; i < 25; i++)
        add_prose(fixture);
    add_block(fixture, " whale\nharpoon whale");
    look_for(fixture, "harpoon.*whale\n", false);
    assert_string_equal(search(fixture, FIND_NUMBERS | FIND_OFFSETS, 7), "2:6:\n3:5000046:\n");
}

static void a_line_past_the_limit_is_skipped(void **state)
{
    static const uint8_t zeros[BLOCK_PLAIN_MAX];
    struct fixture *fixture = *state;
    for (size_t i = 0; i <= FINDER_LINE_MAX / sizeof zeros; i++)
        built_file_add_unflushed(&fixture->file, (struct bytes){zeros, sizeof zeros});
    add_block(fixture, "harpoon\nharpoon\n");
    look_for(fixture, "harpoon\n", false);
    assert_string_equal(search(fixture, FIND_NUMBERS, ALL_PIECES),
                        "skipped 0+268500999 E2BIG\n2:\n");
}

static void damage_costs_only_the_lines_that_it_touches(void **state)
{
    struct fixture *fixture = *state;
    const char *blocks[] = {"cat 1\n", "cat 2\n", "cat 3\ncat ", "4\ncat ", "5 cat\ncat 6\n"};
    for (size_t i = 0; i < 5; i++)
        add_block(fixture, blocks[i]);
    built_file_damage(&fixture->file, 1);
    built_file_damage(&fixture->file, 3);
    look_for(fixture, "cat\n", false);
    assert_string_equal(search(fixture, FIND_TEXT, ALL_PIECES),
                        "cat 1\nskipped 6+6 EBADMSG\ncat 3\nskipped 18+15 EBADMSG\ncat 6\n");
    assert_non_null(strstr(search(fixture, FIND_TEXT, 1), "EBADMSG\ncat 6\n"));
    assert_int_equal(fixture->found.count, 3);
}

static void changed_bytes_behind_a_good_checksum_do_no_harm(void **state)
{
    struct fixture *fixture = *state;
    struct random random = random_seeded(2);
    add_prose(fixture);
    look_for(fixture, "the|a0|ing or\n", false);
    size_t skipped = 0;
    for (size_t round = 0; round < 100; round++) {
        for (size_t i = 0; i < fixture->file.text.piece_count; i++) {
            size_t at = random_below(&random, fixture->file.pieces[i].block->stored_size);
            built_file_stored(&fixture->file, i)[at] = (uint8_t)random_next(&random);
        }
        search(fixture, round % 2 ? FIND_COUNT_ONLY : FIND_NUMBERS | FIND_OFFSETS, ALL_PIECES);
        skipped += strstr((char *)fixture->found.printed.data, "EBADMSG") != NULL;
    }
    assert_true(skipped > 0);
}

static void a_rare_word_decodes_only_its_line(void **state)
{
    struct fixture *fixture = *state;
    add_prose(fixture);
    buffer_put_string(&fixture->prose, "the Queequeg in\n");
    add_prose(fixture);
    look_for(fixture, "eequ\n", false);
    for (size_t round = 0; round < 2; round++) {
        assert_string_equal(search(fixture, FIND_TEXT, ALL_PIECES), "the Queequeg in\n");
        assert_in_range(fixture->found.stats.decoded_bytes, 1, 1000);
    }
    assert_true(fixture->found.stats.scanned_bytes < fixture->prose.size / 10);
}

static void counting_a_common_word_decodes_little(void **state)
{
    struct fixture *fixture = *state;
    struct random random = random_seeded(3);
    static const char letters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
    size_t lines = 0;
    for (size_t i = 0; i < 4000; i++) {
        bool whole = random_below(&random, 2);
        buffer_printf(&fixture->prose, "%c %s %c\n", letters[random_below(&random, 50)],
                      whole ? "whale, whale" : "whales", letters[random_below(&random, 50)]);
        lines += whole;
    }
    vocab_destroy(fixture->vocab);
    fixture->vocab = built_file_train(buffer_bytes(&fixture->prose));
    add_prose(fixture);
    look_for(fixture, "whale\n", true);
    search(fixture, FIND_COUNT_ONLY, ALL_PIECES);
    assert_int_equal(fixture->found.count, lines);
    assert_true(fixture->found.stats.candidate_lines < lines / 10);
    assert_true(fixture->found.stats.decoded_bytes < 4000);
    assert_string_equal(fixture->finder->methods->strategy(fixture->finder), "compressed scan");
    look_for(fixture, "^..$\n", false);
    assert_string_equal(fixture->finder->methods->strategy(fixture->finder), "decode and scan");
}

/* The rare part is the shortest, and would be the last to be tried by its looks. */
static void a_longer_pattern_is_looked_up_by_its_rarest_part(void **state)
{
    static const char *const patterns[] = {
        "[a-z]+@[a-z]+[.]\n", "first second third fourth fifth@\n",
        "first.*second.*third.*fourth.*fifth.*@.*sixth.*seventh\n"};
    struct fixture *fixture = *state;
    buffer_clear(&fixture->prose);
    struct random random = random_seeded(5);
    static const char *const words[] = {"first ", "second ", "third ",   "fourth ",
                                        "fifth ", "sixth.",  "seventh\n"};
    for (size_t i = 0; i < 20000; i++)
        buffer_put_string(&fixture->prose,
                          words[random_below(&random, sizeof words / sizeof *words)]);
    vocab_destroy(fixture->vocab);
    fixture->vocab = built_file_train(buffer_bytes(&fixture->prose));
    for (size_t i = 0; i < sizeof patterns / sizeof *patterns; i++) {
        struct probes probes;
        struct plan plan;
        look_for(fixture, patterns[i], false);
        assert_ok(probes_create(matcher_need(fixture->matcher), &probes));
        assert_ok(plan_init(&plan, &probes, fixture->vocab));
        assert_true(
            bytes_equal(plan.probe->terms[0].text, (struct bytes){(const uint8_t *)"@", 1}));
        plan_free(&plan);
        probes_free(&probes);
    }
}

static void counting_by_a_class_decodes_little(void **state)
{
    struct fixture *fixture = *state;
    struct random random = random_seeded(4);
    size_t lines = 0;
    buffer_clear(&fixture->prose);
    for (size_t i = 0; i < 60000; i++) {
        bool trails = random_below(&random, 5) == 0;
        buffer_printf(&fixture->prose, "call me %s%s\n",
                      random_below(&random, 2) ? "late" : "Ishmael", trails ? " " : "");
        lines += trails;
    }
    vocab_destroy(fixture->vocab);
    fixture->vocab = built_file_train(buffer_bytes(&fixture->prose));
    add_prose(fixture);
    look_for(fixture, "[[:space:]]+$\n", false);
    search(fixture, FIND_COUNT_ONLY, ALL_PIECES);
    assert_int_equal(fixture->found.count, lines);
    assert_true(fixture->found.stats.decoded_bytes < fixture->prose.size / 5);
    assert_string_equal(fixture->finder->methods->strategy(fixture->finder),
                        "automaton on codewords");
}

static bool is_not_last(void *context, const struct text_block *block)
{
    const struct text_file *file = &((struct fixture *)context)->file.text;
    return block != file->pieces[file->piece_count - 1].block;
}

static int keep_line(void *context, const struct found_line *line)
{
    found_lines_print(line, FIND_NUMBERS, &((struct fixture *)context)->found.printed);
    return 7;
}

static void ruled_out_blocks_are_passed_over_yet_counted(void **state)
{
    struct fixture *fixture = *state;
    add_prose(fixture);
    size_t prose_pieces = fixture->file.text.piece_count;
    add_block(fixture, "\nthe\nthe\n");
    look_for(fixture, "the\n", false);
    atomic_bool stop = false;
    struct finder_worker *worker;
    assert_ok(fixture->finder->methods->create_worker(fixture->finder, &stop, &worker));
    struct find_job job = {.file = &fixture->file.text,
                           .to = fixture->file.text.size,
                           .wanted = FIND_NUMBERS,
                           .line = keep_line,
                           .ruled_out = is_not_last,
                           .context = fixture,
                           .stats = &fixture->found.stats};
    assert_code(fixture->finder->methods->run(worker, &job), 7);
    buffer_put_u8(&fixture->found.printed, 0);
    assert_int_equal(strtoul((char *)fixture->found.printed.data, NULL, 10),
                     text_newlines_in(buffer_bytes(&fixture->prose)) + 2);
    assert_int_equal(fixture->found.stats.scanned_bytes,
                     fixture->file.pieces[prose_pieces].block->stored_size);
    stop = true;
    assert_code(fixture->finder->methods->run(worker, &job), -ECANCELED);
    fixture->finder->methods->destroy_worker(worker);
}

/* Writes files with new words, and searches each with the shared finder. */
static void *write_and_search(void *context)
{
    const struct fixture *fixture = context;
    static atomic_uint serial;
    size_t missed = 0;
    for (size_t round = 0; round < 30; round++) {
        struct buffer plain = {0};
        unsigned number = serial++;
        for (size_t i = 0; i < 400; i++)
            buffer_printf(&plain, i % 8 ? "the in word%u or\n" : "a harpoon%u the\n", number);
        struct built_file file = {0};
        struct found_lines found = {0};
        built_file_add_text(&file, fixture->vocab, true, buffer_bytes(&plain), 1500);
        missed += built_file_search(&file, fixture->finder, FIND_COUNT_ONLY, 2, &found) ||
                  found.count != 50;
        built_file_free(&file);
        buffer_free(&plain);
    }
    return missed ? context : NULL;
}

static void words_admitted_during_a_search_are_found(void **state)
{
    struct fixture *fixture = *state;
    uint32_t size = vocab_size(fixture->vocab);
    look_for(fixture, "harpoon\n", false);
    pthread_t threads[3];
    for (size_t i = 0; i < 3; i++)
        assert_ok(pthread_create(&threads[i], NULL, write_and_search, fixture));
    for (size_t i = 0; i < 3; i++) {
        void *missed;
        assert_ok(pthread_join(threads[i], &missed));
        assert_null(missed);
    }
    assert_true(vocab_size(fixture->vocab) >= size + 90);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_match_may_cross_the_ends_of_blocks),
        TEST(a_small_hole_is_part_of_its_line),
        TEST(a_line_with_a_long_hole_is_shown_in_full),
        TEST(a_huge_hole_is_searched_but_not_shown),
        TEST(a_line_of_megabytes_is_found_once),
        TEST(a_line_past_the_limit_is_skipped),
        TEST(damage_costs_only_the_lines_that_it_touches),
        TEST(changed_bytes_behind_a_good_checksum_do_no_harm),
        TEST(a_rare_word_decodes_only_its_line),
        TEST(counting_a_common_word_decodes_little),
        TEST(a_longer_pattern_is_looked_up_by_its_rarest_part),
        TEST(counting_by_a_class_decodes_little),
        TEST(ruled_out_blocks_are_passed_over_yet_counted),
        TEST(words_admitted_during_a_search_are_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
