/* The finder of words on awkward files, and how it spends its effort. */
#include "codec/search/words/finder.h"
#include "tests/support/built_file.h"
#include "tests/support/testing.h"
#include "tests/support/word_cases.h"

#include <string.h>

struct fixture {
    struct buffer plain;
    struct vocab *vocab;
    struct built_file large; /* `plain`, which ends with the one white whale */
};

static int set_up(void **state)
{
    struct fixture *fixture = *state = calloc(1, sizeof *fixture);
    if (!fixture)
        return -1;
    struct random random = {1};
    word_cases_text(&random, 400 * 1024, WORD_CASES_SPACED, &fixture->plain);
    buffer_put_string(&fixture->plain, "\nthe white\nwhale\n");
    fixture->vocab = built_file_train(buffer_bytes(&fixture->plain));
    built_file_add_text(&fixture->large, fixture->vocab, false, buffer_bytes(&fixture->plain),
                        BLOCK_PLAIN_MAX);
    return 0;
}

static int tear_down(void **state)
{
    struct fixture *fixture = *state;
    built_file_free(&fixture->large);
    vocab_destroy(fixture->vocab);
    buffer_free(&fixture->plain);
    free(fixture);
    return 0;
}

static struct finder *finder_for(const char *pattern, struct words_options options)
{
    struct finder *finder;
    assert_ok(words_finder_create(bytes_of_string(pattern), &options, &finder, NULL));
    return finder;
}

/* Under every strategy, with the file whole and with a job for each piece. */
static void expect_printed(const struct built_file *file, const char *pattern, unsigned wanted,
                           const char *printed)
{
    for (int run = 0; run < 6; run++) {
        struct finder *finder =
            finder_for(pattern, (struct words_options){.strategy = (enum words_strategy)(run % 3)});
        struct found_lines found = {0};
        assert_ok(built_file_search(file, finder, wanted, run < 3 ? SIZE_MAX : 1, &found));
        buffer_put_u8(&found.printed, 0);
        assert_string_equal(found.printed.data, printed);
        buffer_free(&found.printed);
        finder->methods->destroy(finder);
    }
}

static void add_block(struct built_file *file, const struct fixture *fixture, const char *text)
{
    built_file_add_slice(file, fixture->vocab, false, bytes_of_string(text), 0, strlen(text));
}

static void a_slice_makes_a_word_that_its_block_lacks(void **state)
{
    const struct fixture *fixture = *state;
    struct built_file file = {0};
    struct bytes block = bytes_of_string("on a tone antennas to a ton");
    built_file_add_slice(&file, fixture->vocab, false, block, 6, 7);
    expect_printed(&file, "one\nant", FIND_TEXT | FIND_SPANS, "one ant[0-3][4-7]\n");
    expect_printed(&file, "tone\nantennas", FIND_TEXT, "");
    built_file_free(&file);

    block = bytes_of_string("on a tone to a ton on a tone to a ton to a ton to a ton\n");
    built_file_add_slice(&file, fixture->vocab, false, block, 25, block.size - 25);
    assert_true(file.pieces[0].block->flags & TEXT_BLOCK_DENSE);
    expect_printed(&file, "one", FIND_NUMBERS, "1:\n");
    built_file_free(&file);
}

static void a_phrase_crosses_a_vast_hole_at_once(void **state)
{
    struct built_file file = {0};
    add_block(&file, *state, "a white\n");
    built_file_add_hole(&file, (uint64_t)1 << 40);
    add_block(&file, *state, "\nwhale\n");
    expect_printed(&file, "white whale", FIND_TEXT,
                   "a white\nskipped 8+1099511627776 E2BIG\nwhale\n");
    expect_printed(&file, "white whale", 0, "\n\n\n");
    built_file_free(&file);
}

static void a_word_of_many_blocks_is_one_word(void **state)
{
    const struct fixture *fixture = *state;
    struct buffer plain = {0};
    buffer_put_string(&plain, "one\nx");
    for (size_t i = 0; i < BLOCK_PLAIN_MAX; i++)
        buffer_put_string(&plain, "éa");
    buffer_put_string(&plain, "y\ntwo\n");
    struct built_file file = {0};
    built_file_add_text(&file, fixture->vocab, false, buffer_bytes(&plain), BLOCK_PLAIN_MAX);
    expect_printed(&file, "one x(éa)+y two", FIND_NUMBERS, "1:\n2:\n3:\n");
    expect_printed(&file, "#a\né#\na#", FIND_NUMBERS, "");
    built_file_free(&file);
    buffer_free(&plain);
}

/* The two lines become phrases of the same ranks, with other numbers of matches. */
static void what_a_rank_holds_is_not_carried_to_another_vocabulary(void **state)
{
    (void)state;
    static const char *const lines[] = {"cat cat\n", "cat dog\n"};
    struct built_file file = {0};
    struct vocab *vocabs[2];
    for (size_t i = 0; i < 2; i++) {
        struct buffer plain = {0};
        struct random random = {1};
        for (size_t line = 0; line < 400; line++)
            buffer_printf(&plain, "w%zu %s", random_below(&random, 50), lines[i]);
        vocabs[i] = built_file_train(buffer_bytes(&plain));
        built_file_add_text(&file, vocabs[i], false, buffer_bytes(&plain), BLOCK_PLAIN_MAX);
        buffer_free(&plain);
    }
    struct finder *finder = finder_for("cat", (struct words_options){.strategy = WORDS_FILTER});
    struct finder_worker *worker;
    struct find_job job = {
        .file = &file.text, .to = file.text.size, .stats = &(struct find_stats){0}};
    uint64_t matches;
    assert_ok(finder->methods->create_worker(finder, NULL, &worker));
    assert_ok(words_count_matches(worker, &job, UINT64_MAX, &matches));
    assert_int_equal(matches, 400 * 2 + 400);
    finder->methods->destroy_worker(worker);
    finder->methods->destroy(finder);
    built_file_free(&file);
    vocab_destroy(vocabs[0]);
    vocab_destroy(vocabs[1]);
}

static void damage_is_reported_once_and_joins_no_words(void **state)
{
    struct built_file file = {0};
    add_block(&file, *state, "white whale\nwhite\n");
    add_block(&file, *state, "to a ton\n");
    add_block(&file, *state, "whale\nwhite whale\n");
    built_file_damage(&file, 1);
    expect_printed(&file, "white whale", FIND_TEXT,
                   "white whale\nskipped 18+9 EBADMSG\nwhite whale\n");
    built_file_free(&file);
}

static void a_word_cut_by_damage_does_not_match(void **state)
{
    struct built_file file = {0};
    add_block(&file, *state, "on a tone nar");
    add_block(&file, *state, "white\nwhale\n");
    built_file_damage(&file, 0);
    expect_printed(&file, "white whale", FIND_TEXT, "skipped 0+13 EBADMSG\n");
    built_file_free(&file);
}

static void codewords_that_make_no_sense_are_survived(void **state)
{
    const struct fixture *fixture = *state;
    struct random random = random_seeded(1);
    struct bytes plain = {fixture->plain.data, 6000};
    size_t reported = 0;
    for (int round = 0; round < 300; round++) {
        struct built_file file = {0};
        built_file_add_text(&file, fixture->vocab, false, plain, 3000);
        size_t at = random_below(&random, file.pieces[0].block->stored_size);
        built_file_stored(&file, 0)[at] = (uint8_t)random_next(&random);
        struct finder *finder =
            finder_for(round % 2 ? "#e" : "#e t#",
                       (struct words_options){.strategy = (enum words_strategy)(round % 3)});
        struct found_lines found = {0};
        assert_ok(built_file_search(
            &file, finder, FIND_TEXT | FIND_NUMBERS | FIND_SPANS | FIND_OFFSETS, SIZE_MAX, &found));
        reported += memmem(found.printed.data, found.printed.size, "skipped", 7) != NULL;
        buffer_free(&found.printed);
        finder->methods->destroy(finder);
        built_file_free(&file);
    }
    assert_true(reported > 0);
}

static void expect_strategy(const struct built_file *file, const char *pattern,
                            struct words_options options, const char *name)
{
    struct finder *finder = finder_for(pattern, options);
    struct found_lines found = {0};
    assert_ok(built_file_search(file, finder, FIND_COUNT_ONLY, SIZE_MAX, &found));
    assert_non_null(strstr(finder->methods->strategy(finder), name));
    assert_true(found.stats.decoded_bytes < file->text.size / 4);
    finder->methods->destroy(finder);
}

static void the_cheaper_strategy_is_taken_and_decodes_little(void **state)
{
    const struct built_file *file = &((struct fixture *)*state)->large;
    expect_strategy(file, "# white whale", (struct words_options){0}, "words: filter");
    expect_strategy(file, "whyte", (struct words_options){.errors = 1}, "words: filter");
    expect_strategy(file, "t e t e t e", (struct words_options){0}, "automaton");
    expect_strategy(file, "white whale", (struct words_options){.strategy = WORDS_AUTOMATON},
                    "words: automaton");
}

static int refuse_line(void *context, const struct found_line *line)
{
    (void)context;
    (void)line;
    return -EPIPE;
}

static void a_job_ends_when_its_sink_or_its_owner_says(void **state)
{
    const struct text_file *file = &((struct fixture *)*state)->large.text;
    struct finder *finder = finder_for("t", (struct words_options){0});
    struct finder_worker *worker;
    atomic_bool stop = false;
    struct find_job job = {
        .file = file, .to = file->size, .line = refuse_line, .stats = &(struct find_stats){0}};
    assert_ok(finder->methods->create_worker(finder, &stop, &worker));
    assert_code(finder->methods->run(worker, &job), -EPIPE);
    assert_int_equal(job.line_count, 1);
    atomic_store(&stop, true);
    assert_code(finder->methods->run(worker, &job), -ECANCELED);
    finder->methods->destroy_worker(worker);
    finder->methods->destroy(finder);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_slice_makes_a_word_that_its_block_lacks),
        cmocka_unit_test(a_phrase_crosses_a_vast_hole_at_once),
        cmocka_unit_test(a_word_of_many_blocks_is_one_word),
        cmocka_unit_test(what_a_rank_holds_is_not_carried_to_another_vocabulary),
        cmocka_unit_test(damage_is_reported_once_and_joins_no_words),
        cmocka_unit_test(a_word_cut_by_damage_does_not_match),
        cmocka_unit_test(codewords_that_make_no_sense_are_survived),
        cmocka_unit_test(the_cheaper_strategy_is_taken_and_decodes_little),
        cmocka_unit_test(a_job_ends_when_its_sink_or_its_owner_says),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
