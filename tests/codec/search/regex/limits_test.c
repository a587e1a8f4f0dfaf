/* Large and hostile patterns. Nothing is timed: a matcher that took quadratic or exponential time
 * here would run out of effort, and fail. */
#include "codec/search/regex/cost.h"
#include "tests/support/matches.h"
#include "tests/support/random.h"
#include "tests/support/testing.h"

#include <pthread.h>
#include <unistd.h>

enum {
    MEGABYTE = 1024 * 1024,
    SMALL_STACK = 512 * 1024,
};

static void put_times(struct buffer *out, const char *text, size_t count)
{
    while (count--)
        buffer_put_string(out, text);
}

/* How many lines, or with the flag o matches, are printed; or a failure. */
static long count_matches(const char *flags, struct bytes patterns, struct bytes text)
{
    struct matcher *matcher;
    struct buffer printed = {0};
    long result = matches_compile(flags, patterns, &matcher, NULL);
    if (result)
        return result;
    result = matches_print(matcher, text, strchr(flags, 'o'), &printed);
    for (size_t i = 0; result >= 0 && i < printed.size; i++)
        result += printed.data[i] == '\n';
    buffer_free(&printed);
    matcher_destroy(matcher);
    return result;
}

static void expressions_that_ruin_backtracking_take_linear_time(void **state)
{
    (void)state;
    static const char *const patterns[] = {"(a*)*[bc]$", "(a|aa)+[^a]$", "(.*){20}[xy]",
                                           "^(a?){200}a{200}$"};
    struct buffer line = {0};
    put_times(&line, "aaaaaaaa", MEGABYTE / 4);
    for (size_t i = 0; i < sizeof patterns / sizeof *patterns; i++)
        assert_code(count_matches("E", bytes_of_string(patterns[i]), buffer_bytes(&line)), 0);
    assert_code(count_matches("P", bytes_of_string("(a+)+[bc]"), buffer_bytes(&line)), 0);
    buffer_put_string(&line, "éx");
    assert_code(count_matches("Eo", bytes_of_string("a.*b|x"), buffer_bytes(&line)), 1);
    assert_code(count_matches("Eo", bytes_of_string("(aa)*b|aaéx"), buffer_bytes(&line)), 1);
    assert_code(count_matches("Ewo", bytes_of_string("a+|a+éx"), buffer_bytes(&line)), 1);
    assert_code(count_matches("Po", bytes_of_string("^(?:a|é)*x"), buffer_bytes(&line)), 1);
    assert_code(count_matches("Eo", bytes_of_string("(a)\\1é"), buffer_bytes(&line)), 1);
    buffer_free(&line);
}

static void back_references_cope_with_ambiguity_and_long_lines(void **state)
{
    (void)state;
    struct buffer line = {0};
    put_times(&line, "a", 5000);
    buffer_put_string(&line, "cbxd");
    assert_code(count_matches("E", bytes_of_string("(a|aa)+([cx])b\\2"), buffer_bytes(&line)), 0);
    buffer_clear(&line);
    for (size_t i = 0; i < 100; i++)
        buffer_printf(&line, "%03zu ", i);
    assert_code(count_matches("E", bytes_of_string("(.{10,}).*\\1"), buffer_bytes(&line)), 0);
    buffer_free(&line);
}

/* The automaton has more states than its table holds, and drops them many times. */
static void answers_stay_right_when_the_states_overflow(void **state)
{
    (void)state;
    struct random random = random_seeded(54);
    struct buffer text = {0};
    long expected = 0;
    for (size_t line = 0; line < 8000; line++) {
        uint64_t letters = random_next(&random);
        for (size_t i = 25 + random_below(&random, 40); i > 0; i--)
            buffer_put_u8(&text, letters >> (i - 1) & 1 ? 'a' : 'b');
        bool ends = random_below(&random, 100) == 0;
        expected += ends && (letters >> 20 & 1);
        buffer_put_string(&text, ends ? "c\n" : "\n");
    }
    assert_code(count_matches("E", bytes_of_string("[ax-z0-9].{20}[c-w]"), buffer_bytes(&text)),
                expected);
    buffer_free(&text);
}

static void a_hundred_thousand_patterns_find_their_lines(void **state)
{
    (void)state;
    struct buffer strings = {0}, expressions = {0}, text = {0};
    for (size_t i = 0; i < 100000; i++) {
        buffer_printf(&strings, "%sid%zu", i ? "\n" : "", 2 * i);
        if (i < 20000)
            buffer_printf(&expressions, "%sid%zu.x", i ? "\n" : "", 2 * i);
    }
    for (size_t i = 0; i < 2000; i++)
        buffer_printf(&text, "an id%zu x\n", 7 * i);
    assert_code(count_matches("Fw", buffer_bytes(&strings), buffer_bytes(&text)), 1000);
    assert_code(count_matches("Gwio", buffer_bytes(&strings), buffer_bytes(&text)), 1000);
    assert_code(count_matches("E", buffer_bytes(&expressions), buffer_bytes(&text)), 1000);
    buffer_free(&strings);
    buffer_free(&expressions);
    buffer_free(&text);
}

static void expect_too_much(const char *flags, struct buffer *pattern, const char *words)
{
    struct matcher *matcher;
    struct error error = {""};
    assert_code(matches_compile(flags, buffer_bytes(pattern), &matcher, &error), -E2BIG);
    assert_says(error.text, words);
    buffer_free(pattern);
}

static void patterns_past_a_limit_are_refused_by_name(void **state)
{
    (void)state;
    struct buffer pattern = {0};
    put_times(&pattern, "abcdefghijklmnop", PATTERN_BYTES_MAX / 16);
    expect_too_much("F", &pattern, "too long");
    put_times(&pattern, "a\n", PATTERN_COUNT_MAX);
    expect_too_much("F", &pattern, "Too many patterns");
    put_times(&pattern, "(", 100000);
    expect_too_much("E", &pattern, "too deep");
    put_times(&pattern, "(", 100000);
    expect_too_much("P", &pattern, "too deeply nested");
    put_times(&pattern, "a", 1);
    put_times(&pattern, "*", 100000);
    expect_too_much("G", &pattern, "too deep");
    buffer_put_string(&pattern, "((a{1000}){1000}){1000}");
    expect_too_much("E", &pattern, "too big");
    buffer_put_string(&pattern, "a{32768}");
    expect_too_much("E", &pattern, "32767");
    for (size_t i = 0; i <= PATTERN_SETS_MAX; i++)
        buffer_printf(&pattern, "[%c%c%c]", (int)('a' + i % 26), (int)('A' + i / 26 % 26),
                      (int)('!' + i / 676));
    expect_too_much("E", &pattern, "bracket expressions");
}

static void *match_deepest_patterns(void *matched)
{
    static const char *const shapes[][3] = {
        {"E", "(a.|b", "c)+"}, {"P", "(?:a.|b", "c)+"}, {"P", "(?=a|b", "c)"}, {"E", "(", "+)+"}};
    for (size_t i = 0; i < sizeof shapes / sizeof *shapes; i++) {
        struct buffer pattern = {0};
        put_times(&pattern, shapes[i][1], PATTERN_NESTING_MAX);
        buffer_put_u8(&pattern, 'a');
        put_times(&pattern, shapes[i][2], PATTERN_NESTING_MAX);
        *(long *)matched +=
            count_matches(shapes[i][0], buffer_bytes(&pattern), bytes_of_string("ab"));
        buffer_free(&pattern);
    }
    return NULL;
}

static void the_deepest_patterns_fit_a_small_stack(void **state)
{
    (void)state;
    pthread_attr_t attributes;
    pthread_t thread;
    long matched = 0;
    assert_ok(pthread_attr_init(&attributes));
    assert_ok(pthread_attr_setstacksize(&attributes, SMALL_STACK));
    assert_ok(pthread_create(&thread, &attributes, match_deepest_patterns, &matched));
    assert_ok(pthread_join(thread, NULL));
    pthread_attr_destroy(&attributes);
    assert_code(matched, 4);
}

/* Flags and patterns that are hopeless on a long run of a's. */
static const char *const costly[][2] = {{"P", "^(a+)+\\1b(?<!b)"},
                                        {"E", "^(a*)(a*)(a*)(a*)b\\1\\2\\3\\4a"},
                                        {"E", "^(a?){32767}{3}c?b$"}};

static void a_costly_match_is_refused(void **state)
{
    (void)state;
    struct buffer line = {0};
    put_times(&line, "a", 60);
    buffer_put_string(&line, "b");
    assert_code(count_matches("P", bytes_of_string(costly[0][1]), buffer_bytes(&line)), -E2BIG);
    buffer_clear(&line);
    put_times(&line, "a", 400);
    buffer_put_u8(&line, 'b');
    put_times(&line, "a", 400);
    assert_code(count_matches("E", bytes_of_string(costly[1][1]), buffer_bytes(&line)), -E2BIG);
    buffer_free(&line);
}

static void *stop_soon(void *stop)
{
    usleep(2000);
    atomic_store((atomic_bool *)stop, true);
    return NULL;
}

static void every_engine_heeds_stop(void **state)
{
    (void)state;
    struct buffer line = {0};
    put_times(&line, "a", 100000);
    buffer_put_string(&line, "b");
    put_times(&line, "a", 100000);
    for (size_t i = 0; i < sizeof costly / sizeof *costly; i++) {
        struct matcher *matcher;
        struct matcher_state *run;
        struct span found;
        atomic_bool stop = false;
        pthread_t thread;
        assert_ok(matches_compile(costly[i][0], bytes_of_string(costly[i][1]), &matcher, NULL));
        assert_ok(matcher_state_create(matcher, &stop, &run));
        assert_ok(pthread_create(&thread, NULL, stop_soon, &stop));
        int status;
        do
            status = matcher_find_line(run, buffer_bytes(&line), 0, &found);
        while (status == -E2BIG);
        assert_ok(pthread_join(thread, NULL));
        assert_code(status, -ECANCELED);
        matcher_state_destroy(run);
        matcher_destroy(matcher);
    }
    buffer_free(&line);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(expressions_that_ruin_backtracking_take_linear_time),
        cmocka_unit_test(back_references_cope_with_ambiguity_and_long_lines),
        cmocka_unit_test(answers_stay_right_when_the_states_overflow),
        cmocka_unit_test(a_hundred_thousand_patterns_find_their_lines),
        cmocka_unit_test(patterns_past_a_limit_are_refused_by_name),
        cmocka_unit_test(the_deepest_patterns_fit_a_small_stack),
        cmocka_unit_test(a_costly_match_is_refused),
        cmocka_unit_test(every_engine_heeds_stop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
