/* The line finder against a search of the plain text, on seeded texts, layouts and patterns. */
#include "codec/simd/kernels.h"
#include "tests/support/built_file.h"
#include "tests/support/coding.h"
#include "tests/support/patterns.h"
#include "tests/support/testing.h"

#include <string.h>

enum layout {
    LAYOUT_TRAINED, /* on all of the text */
    LAYOUT_GROWN,   /* trained on a little, in small blocks */
    LAYOUT_EDITED,  /* pieces of every kind, in both of the above generations */
    LAYOUTS,
};

struct sample {
    struct buffer plain;
    struct vocab *trained, *grown;
    struct built_file files[LAYOUTS];
    size_t automaton_queries; /* that ran a DFA over codewords */
};

struct query {
    struct buffer patterns;
    struct matcher_options options;
};

static void make_sample(struct sample *sample, struct random *random)
{
    struct bytes plain = buffer_bytes(&sample->plain);
    struct bytes front = {plain.data, plain.size / 2};
    struct bytes back = {plain.data + front.size, plain.size - front.size};
    sample->trained = built_file_train(plain);
    sample->grown = built_file_train((struct bytes){plain.data, plain.size / 16});
    built_file_add_text(&sample->files[LAYOUT_TRAINED], sample->trained, false, plain,
                        BLOCK_PLAIN_MAX);
    built_file_add_text(&sample->files[LAYOUT_GROWN], sample->grown, true, plain, 3000);
    built_file_add_edited(&sample->files[LAYOUT_EDITED], random, sample->grown, front);
    built_file_add_edited(&sample->files[LAYOUT_EDITED], random, sample->trained, back);
}

static void free_sample(struct sample *sample)
{
    for (size_t i = 0; i < LAYOUTS; i++)
        built_file_free(&sample->files[i]);
    vocab_destroy(sample->trained);
    vocab_destroy(sample->grown);
    buffer_free(&sample->plain);
}

/* One fixed string without options is looked for by memmem, so that the matcher is checked too. */
static bool line_matches(struct matcher_state *state, const struct query *query, struct bytes line)
{
    const struct matcher_options *options = &query->options;
    struct bytes string = {query->patterns.data, query->patterns.size - 1};
    bool is_ascii = true;
    for (size_t i = 0; i < string.size; i++)
        is_ascii &= string.data[i] < 0x80 && string.data[i] != '\n';
    if (is_ascii && options->syntax == MATCHER_FIXED && !options->ignore_case &&
        !options->whole_words && !options->whole_lines)
        return memmem(line.data, line.size, string.data, string.size) != NULL;
    struct span span;
    int status = matcher_find_line(state, line, 0, &span);
    assert_true(status >= 0);
    return status;
}

static void search_plainly(const struct matcher *matcher, const struct query *query,
                           struct bytes plain, unsigned wanted, struct found_lines *found)
{
    struct matcher_state *state;
    assert_ok(matcher_state_create(matcher, NULL, &state));
    struct found_line line = {0};
    for (; line.plain_offset < plain.size; line.newlines_before++) {
        struct bytes rest = {plain.data + line.plain_offset, plain.size - line.plain_offset};
        const uint8_t *newline = memchr(rest.data, '\n', rest.size);
        line.text = (struct bytes){rest.data, newline ? (size_t)(newline - rest.data) : rest.size};
        if (line_matches(state, query,
                         (struct bytes){rest.data, line.text.size + (newline != NULL)})) {
            found->count++;
            if (wanted != FIND_COUNT_ONLY)
                found_lines_print(&line, wanted, &found->printed);
        }
        line.plain_offset += line.text.size + 1;
    }
    matcher_state_destroy(state);
}

static void expect_same(const struct query *query, enum layout layout, unsigned wanted,
                        const struct found_lines *found, const struct found_lines *expected)
{
    if (found->count == expected->count && found->printed.size == expected->printed.size &&
        (!found->printed.size ||
         memcmp(found->printed.data, expected->printed.data, found->printed.size) == 0))
        return;
    patterns_show("patterns", buffer_bytes(&query->patterns));
    fail_now("%s, layout %d, wanted %u, %s: %zu lines in %zu bytes, not %zu in %zu",
             patterns_flags(&query->options).text, layout, wanted, kernels_current()->name,
             (size_t)found->count, found->printed.size, (size_t)expected->count,
             expected->printed.size);
}

/* Returns whether any line matched. */
static bool check_query(struct sample *sample, const struct query *query, struct random *random)
{
    static const unsigned wishes[] = {FIND_COUNT_ONLY,
                                      FIND_COUNT_ONLY,
                                      0,
                                      FIND_TEXT,
                                      FIND_TEXT | FIND_NUMBERS,
                                      FIND_TEXT | FIND_NUMBERS | FIND_OFFSETS,
                                      FIND_TEXT | FIND_NUMBERS | FIND_OFFSETS | FIND_WITH_CONTEXT};
    struct matcher *matcher;
    if (matcher_create(buffer_bytes(&query->patterns), &query->options, &matcher, NULL))
        return false;
    unsigned wanted = wishes[random_below(random, sizeof wishes / sizeof *wishes)];
    struct found_lines expected = {0};
    search_plainly(matcher, query, buffer_bytes(&sample->plain), wanted, &expected);
    struct finder *finder;
    assert_ok(line_finder_create(matcher, &finder));
    for (enum layout layout = 0; layout < LAYOUTS; layout++) {
        struct found_lines found = {0};
        size_t pieces_per_job = (size_t)1 << random_below(random, 10);
        assert_ok(
            built_file_search(&sample->files[layout], finder, wanted, pieces_per_job, &found));
        expect_same(query, layout, wanted, &found, &expected);
        buffer_free(&found.printed);
    }
    sample->automaton_queries +=
        strcmp(finder->methods->strategy(finder), "automaton on codewords") == 0;
    finder->methods->destroy(finder);
    buffer_free(&expected.printed);
    matcher_destroy(matcher);
    return expected.count > 0;
}

/* Cuts at any byte, or from one space to another. */
static void put_cut(struct random *random, struct bytes plain, bool at_spaces, struct buffer *out)
{
    size_t start = random_below(random, plain.size);
    while (at_spaces && start > 0 && !strchr(" \n", plain.data[start - 1]))
        start--;
    size_t end = start + 1 + random_below(random, (size_t)1 << random_below(random, 6));
    for (size_t at = start; at < plain.size && plain.data[at] != '\n'; at++) {
        if (at >= end && (!at_spaces || plain.data[at] == ' '))
            break;
        buffer_put_u8(out, plain.data[at]);
    }
    buffer_put_u8(out, '\n');
}

static void make_fixed_query(struct random *random, struct bytes plain, struct query *query)
{
    query->options = (struct matcher_options){.syntax = MATCHER_FIXED,
                                              .ignore_case = random_below(random, 3) == 0,
                                              .whole_words = random_below(random, 3) == 0,
                                              .exact_line_ends = true};
    bool at_spaces = query->options.whole_words || random_below(random, 3) == 0;
    size_t count = random_below(random, 5) ? 1 : 1 + random_below(random, 90);
    while (count--)
        put_cut(random, plain, at_spaces, &query->patterns);
}

/* Expressions with little or nothing to look up, whose matches cross from one codeword to the next.
 */
static void make_class_query(struct random *random, struct query *query)
{
    static const char *const parts[] = {".",        "[a-z]",  "[^a-z]", "[ \t]", "[[:upper:]]",
                                        "[0-9a-f]", " ",      "\\w",    "\\W",   "\\b",
                                        "\r",       "[^ -~]", "[.,=]",  "e"};
    static const char *const repeats[] = {"", "", "+", "*", "{2}", "{5,}", "{30,}"};
    query->options = (struct matcher_options){.syntax = MATCHER_EXTENDED,
                                              .ignore_case = random_below(random, 6) == 0,
                                              .whole_words = random_below(random, 6) == 0,
                                              .exact_line_ends = random_below(random, 2)};
    buffer_put_string(&query->patterns, random_below(random, 3) ? "" : "^");
    for (size_t count = random_below(random, 4); count > 0; count--) {
        buffer_put_string(&query->patterns,
                          parts[random_below(random, sizeof parts / sizeof *parts)]);
        buffer_put_string(&query->patterns,
                          repeats[random_below(random, sizeof repeats / sizeof *repeats)]);
    }
    buffer_put_string(&query->patterns, random_below(random, 3) ? "\n" : "$\n");
}

/* Returns whether the trained vocabulary has codewords of three bytes. */
static bool check_sample(struct sample *sample, struct random *random, size_t usual_queries)
{
    make_sample(sample, random);
    size_t queries = patterns_query_count(usual_queries), matched = 0;
    for (size_t i = 0; i < queries; i++) {
        struct query query = {0};
        kernels_force((enum kernel_level)(i / 3 % KERNEL_LEVELS));
        if (i % 4 == 1)
            make_class_query(random, &query);
        else if (i % 3)
            make_fixed_query(random, buffer_bytes(&sample->plain), &query);
        else
            patterns_random(random, buffer_bytes(&sample->plain), &query.options, &query.patterns);
        matched += query.patterns.size && check_query(sample, &query, random);
        buffer_free(&query.patterns);
    }
    assert_true(matched > queries / 3);
    assert_true(sample->automaton_queries > queries / 12);
    bool large = vocab_size(sample->trained) > dense_capacity(vocab_code(sample->trained), 2);
    free_sample(sample);
    return large;
}

static void prose_gives_the_plain_answer(void **state)
{
    (void)state;
    struct random random = random_seeded(1);
    struct sample sample = {0};
    random_text(&random, 150000, &sample.plain);
    check_sample(&sample, &random, 60);
}

static void awkward_text_gives_the_plain_answer(void **state)
{
    (void)state;
    struct random random = random_seeded(2);
    struct sample sample = {0};
    while (sample.plain.size < 40000) {
        patterns_awkward_text(&random, 300, &sample.plain);
        random_text(&random, 300, &sample.plain);
    }
    check_sample(&sample, &random, 180);
}

/* Runs of lines recur, so that phrases span newlines and hold escapes. */
static void repetitive_text_gives_the_plain_answer(void **state)
{
    static const char *const templates[] = {
        "if (lock) {\n\tunlock(%zx);\n}\n\n",
        "the\nthe\nend the\n",
        "id=%zx ok\nid=none ok\n",
        "=================-=%zu\n",
        "the北京 %zx雨the\n",
        "a b\n\n\n  a  b\r\n",
        "ſtop Ⱥ%zx K stop\n",
        "%zx",
        "x\n\n\n\n\n\n\n\n\n\n\n\n\n\n\n\n\n\ny\n",
        "%1$zxa %1$zxb %1$zxc %1$zxd %1$zxe %1$zxf %1$zxg %1$zxh %1$zxi\n"};
    (void)state;
    struct random random = random_seeded(3);
    struct sample sample = {0};
    while (sample.plain.size < 100000) {
        const char *template =
            templates[random_below(&random, sizeof templates / sizeof *templates)];
        buffer_printf(&sample.plain, template, random_below(&random, 1 << 20));
        if (random_below(&random, 4) == 0)
            random_text(&random, random_below(&random, 200), &sample.plain);
    }
    check_sample(&sample, &random, 90);
}

static void codewords_of_three_bytes_give_the_plain_answer(void **state)
{
    (void)state;
    struct random random = random_seeded(4);
    struct sample sample = {0};
    for (size_t i = 0; i < 80000; i++) {
        buffer_printf(&sample.plain, "w%zx ", random_below(&random, 20000));
        if (random_below(&random, 4) == 0)
            random_text(&random, random_below(&random, 30), &sample.plain);
    }
    assert_true(check_sample(&sample, &random, 18));
}

/* Parts of numbers, numbers with their neighbours, and classes that columns may or may not meet. */
static void numbers_in_columns_give_the_plain_answer(void **state)
{
    static const char *const classes[] = {
        "[a-z]{2}", "[a-z]{7}",   "[a-z]{8}",   "[0-9]{9}",         "[0-9a-z]{12}",
        "[A-Z_]",   "id[0-9]{3}", "0[0-9]{2}1", "(K|id|[0-9]{17})", "[[:alpha:]]{2}[0-9]"};
    (void)state;
    struct random random = random_seeded(6);
    struct sample sample = {0};
    for (unsigned line = 0; line < 20000; line++)
        buffer_printf(&sample.plain, "%u,%02u:%02u,%u\n", line, line / 60 % 60, line % 60,
                      (unsigned)random_below(&random, 120));
    while (sample.plain.size < 700000)
        coding_number_text(&random, 20000, &sample.plain);
    make_sample(&sample, &random);
    assert_true(vocab_has_columns(sample.trained));
    size_t queries = patterns_query_count(150), matched = 0,
           kinds = sizeof classes / sizeof *classes;
    for (size_t i = 0; i < queries; i++) {
        struct query query = {.options = {.syntax = i < kinds ? MATCHER_EXTENDED : MATCHER_FIXED,
                                          .whole_words = i >= kinds && i % 4 == 0,
                                          .ignore_case = i % 7 == 3}};
        kernels_force((enum kernel_level)(i % KERNEL_LEVELS));
        if (i < kinds)
            buffer_printf(&query.patterns, "%s\n", classes[i]);
        for (size_t count = i < kinds ? 0 : i % 9 ? 1 : 6; count > 0; count--)
            put_cut(&random, buffer_bytes(&sample.plain), false, &query.patterns);
        matched += check_query(&sample, &query, &random);
        buffer_free(&query.patterns);
    }
    assert_true(matched > queries / 2);
    free_sample(&sample);
}

/* Enough hits for a search to turn to sweeping, and too few for it to decode whole blocks. */
static void a_common_word_gives_the_plain_answer(void **state)
{
    static const char *const lines[] = {"a whale\n\n", "whale and whale\n", "%zxwhale\n",
                                        "the\nwhales\nthe\n", "id %zx whale 北京whale\n"};
    (void)state;
    struct random random = random_seeded(5);
    struct sample sample = {0};
    while (sample.plain.size < 2000000) {
        buffer_printf(&sample.plain, lines[random_below(&random, sizeof lines / sizeof *lines)],
                      random_below(&random, 1 << 20));
        for (size_t i = random_below(&random, 16); i > 0; i--)
            buffer_put_string(&sample.plain, "and nothing else of any note happened on that day at "
                                             "sea, nor in the night after it\n");
    }
    make_sample(&sample, &random);
    for (size_t i = 0; i < 18; i++) {
        struct query query = {.options = {.syntax = MATCHER_FIXED, .whole_words = i % 2}};
        kernels_force((enum kernel_level)(i % KERNEL_LEVELS));
        buffer_put_string(&query.patterns, i % 6 == 4 ? "a whale\n" : "whale\n");
        assert_true(check_query(&sample, &query, &random));
        buffer_free(&query.patterns);
    }
    free_sample(&sample);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(prose_gives_the_plain_answer),
        cmocka_unit_test(awkward_text_gives_the_plain_answer),
        cmocka_unit_test(repetitive_text_gives_the_plain_answer),
        cmocka_unit_test(numbers_in_columns_give_the_plain_answer),
        cmocka_unit_test(a_common_word_gives_the_plain_answer),
        cmocka_unit_test(codewords_of_three_bytes_give_the_plain_answer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
