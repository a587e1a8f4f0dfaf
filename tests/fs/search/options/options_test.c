#include "fs/search/options/options.h"
#include "tests/support/testing.h"

#include <string.h>

static struct search_options options;
static struct error error;

static int read_fake_file(const char *path, struct buffer *contents)
{
    if (strcmp(path, "missing") == 0)
        return -ENOENT;
    if (strcmp(path, "empty") != 0)
        buffer_put(contents, "one\n100%\0two", 12);
    return 0;
}

/* Arguments are separated by spaces. */
static int parse_as(enum search_command command, const char *line)
{
    char *copy = strdup(line), *rest = copy, *argv[32];
    size_t argc = 0;
    while (rest)
        argv[argc++] = strsep(&rest, " ");
    options_free(&options);
    int result = options_from_command_line(command, argc, argv, read_fake_file, &options, &error);
    free(copy);
    return result;
}

static int parse(const char *line)
{
    return parse_as(SEARCH_GREP, line);
}

static int parse_attribute(const char *name)
{
    options_free(&options);
    return options_from_attribute(name, &options, &error);
}

static int parse_request(const char *bytes, size_t size)
{
    options_free(&options);
    return options_from_request((struct bytes){(const uint8_t *)bytes, size}, &options, &error);
}

static void expect_patterns(const char *wanted, size_t size)
{
    assert_int_equal(options.patterns.size, size);
    assert_memory_equal(options.patterns.data, wanted, size);
}

static void expect_refusal(int result, const char *words)
{
    assert_code(result, -EINVAL);
    assert_says(error.text, words);
}

static void options_bundle_abbreviate_and_follow_operands(void **state)
{
    (void)state;
    assert_ok(parse("-inm3 whale a --word-r -B 2 b -12 --col=Always -- -c"));
    assert_int_equal(options.color, CHOICE_ALWAYS);
    expect_patterns("whale\n", 6);
    assert_true(options.matching.ignore_case && options.line_numbers);
    assert_true(options.matching.whole_words);
    assert_int_equal(options.max_count, 3);
    assert_int_equal(options.before, 2);
    assert_int_equal(options.after, 12);
    assert_int_equal(options.report, REPORT_LINES);
    assert_int_equal(options.paths.count, 3);
    assert_string_equal(options.paths.items[2], "-c");
}

static void a_newer_option_takes_no_abbreviation_from_an_older_one(void **state)
{
    (void)state;
    assert_ok(parse("--col --g=, -C1 --ca --colu x"));
    assert_int_equal(options.color, CHOICE_AUTO);
    assert_string_equal(options.group_separator, ",");
    assert_true(options.columns && options.case_choice == CASE_HEEDED);
    assert_ok(parse("--h --v"));
    assert_true(options.help && options.version);
}

static void quiet_outranks_listing_and_listing_outranks_counting(void **state)
{
    (void)state;
    assert_ok(parse("-q -l -c x"));
    assert_int_equal(options.report, REPORT_NOTHING);
    assert_ok(parse("-l -L -c -C1 x"));
    assert_int_equal(options.report, REPORT_FILES_WITHOUT);
    assert_null(options.group_separator);
}

static void what_is_wrong_is_refused_by_name(void **state)
{
    static const char *const cases[][2] = {
        {"--path-separator=: x", "takes only /"},
        {"-j x", "unknown option -j"},
        {"--bogus=1 x", "unknown option --bogus"},
        {"--no- x", "could mean"},
        {"x -m", "needs a value"},
        {"--json=yes x", "takes no value"},
        {"-A -1 x", "--after-context takes a whole number"},
        {"-m 1x x", "--max-count"},
        {"-E -F x", "conflicting"},
        {"--color=often x", "auto, never or always"},
        {"--encoding=ISO-2022-CN-EXT x", "--encoding"},
        {"--near=3 x", "--near needs --words"},
        {"--words --near=0 x", "above 0"},
        {"-k1 --costs=1/0/1 x", "--costs"},
        {"--words -E x", "--words"},
        {"--rank x", "query only"},
        {"--skip=1 x", "cannot be used here"},
        {"--pattern-list=%4 x", "hexadecimal"},
        {"-i", "no pattern"},
    };
    (void)state;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        expect_refusal(parse(cases[i][0]), cases[i][1]);
    expect_refusal(parse_as(SEARCH_QUERY, "-v x"), "not query");
    expect_refusal(parse_as(SEARCH_QUERY, "-e x -e y"), "AND or OR");
    assert_code(parse("-f missing"), -ENOENT);
}

static void a_command_line_becomes_a_request_that_names_no_file(void **state)
{
    (void)state;
    assert_ok(parse("-f list -f empty -e -x --store s -k2 --stopwords=list --exclude-from=list p"));
    struct buffer request = options.request;
    options.request = (struct buffer){0};
    assert_ok(parse_request((const char *)request.data, request.size));
    expect_patterns("-x\none\n100%\0two\n", 16);
    assert_true(options.words.enabled && options.words.matching.own_stopwords);
    assert_int_equal(options.words.stopwords.size, 13);
    assert_int_equal(options.glob_count, 2);
    assert_int_equal(options.paths.count, 0);
    assert_null(options.store);
    buffer_free(&request);
}

static void an_attribute_takes_options_without_dashes(void **state)
{
    (void)state;
    assert_ok(parse_attribute("user.scdc.grep,i,A2,B=3,errors=1,include=*.c,skip=7:a,b:c"));
    expect_patterns("a,b:c\n", 6);
    assert_true(options.matching.ignore_case && options.words.enabled);
    assert_int_equal(options.after, 2);
    assert_int_equal(options.before, 3);
    assert_int_equal(options.skip, 7);
    assert_string_equal(options.globs[0].pattern, "*.c");
    assert_ok(parse_attribute("user.scdc.grep:"));
    expect_patterns("\n", 1);
    assert_ok(parse_attribute("user.scdc.query,rank:whale"));
    assert_int_equal(options.rank, OPTIONS_RANK_DEFAULT);
    assert_true(options.matching.ignore_case);
}

static void the_daemon_opens_no_file_for_a_caller(void **state)
{
    static const char *const names[] = {
        "user.scdc.grep,f=list:x", "user.scdc.grep,words,stopwords=list:x",
        "user.scdc.grep,exclude-from=list:x", "user.scdc.grep,store=s:x"};
    (void)state;
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        assert_code(parse_attribute(names[i]), -EINVAL);
    expect_refusal(parse_request("grep\0-flist", 12), "names a file");
}

static void malformed_names_and_requests_are_refused(void **state)
{
    (void)state;
    assert_code(parse_attribute("user.scdc.grepx:a"), -ENODATA);
    expect_refusal(parse_attribute("user.scdc.grep,i"), "colon");
    expect_refusal(parse_attribute("user.scdc.grep,invert:x"), "unknown option");
    expect_refusal(parse_attribute("user.scdc.grep,,i:x"), "unknown option");
    expect_refusal(parse_request("", 0), "NUL");
    expect_refusal(parse_request("grep\0x", 6), "NUL");
    expect_refusal(parse_request("find\0x", 7), "grep or query");
    expect_refusal(parse_request("grep\0--shown-as=a\0x\0b\0c", 24), "each path");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(options_bundle_abbreviate_and_follow_operands),
        cmocka_unit_test(a_newer_option_takes_no_abbreviation_from_an_older_one),
        cmocka_unit_test(quiet_outranks_listing_and_listing_outranks_counting),
        cmocka_unit_test(what_is_wrong_is_refused_by_name),
        cmocka_unit_test(a_command_line_becomes_a_request_that_names_no_file),
        cmocka_unit_test(an_attribute_takes_options_without_dashes),
        cmocka_unit_test(the_daemon_opens_no_file_for_a_caller),
        cmocka_unit_test(malformed_names_and_requests_are_refused),
    };
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    options_free(&options);
    return failed;
}
