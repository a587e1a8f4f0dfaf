/* Compares the matcher alone with GNU grep, on text made to be awkward. SCDC_TEST_QUERIES and
 * SCDC_TEST_SEED give longer and other runs. */
#include "tests/fs/search/grep/grep_fault.h"
#include "tests/support/matches.h"
#include "tests/support/patterns.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"

#include <string.h>

struct trial {
    struct path text_path, patterns_path;
    struct buffer text, patterns, wanted, got, message;
    struct matcher_options options;
    size_t matched, refused, differences;
};

static struct bytes line_of_output(const struct buffer *output, size_t start)
{
    size_t end = start;
    while (end < output->size && output->data[end] != '\n')
        end++;
    return (struct bytes){end > start ? output->data + start : NULL, end - start};
}

static void report(struct trial *trial, const char *output_flags)
{
    size_t start = 0;
    for (size_t i = 0; i < trial->wanted.size && i < trial->got.size &&
                       trial->wanted.data[i] == trial->got.data[i];
         i++)
        if (trial->got.data[i] == '\n')
            start = i + 1;
    print_error("grep %s %s\n", patterns_flags(&trial->options).text, output_flags);
    patterns_show("patterns", buffer_bytes(&trial->patterns));
    patterns_show("grep", line_of_output(&trial->wanted, start));
    patterns_show("ours", line_of_output(&trial->got, start));
    size_t offset = SIZE_MAX;
    const struct buffer *outputs[] = {&trial->wanted, &trial->got};
    for (size_t i = 0; i < 2; i++)
        if (start < outputs[i]->size &&
            strtoul((char *)outputs[i]->data + start, NULL, 10) < offset)
            offset = strtoul((char *)outputs[i]->data + start, NULL, 10);
    while (offset < trial->text.size && offset > 0 && trial->text.data[offset - 1] != '\n')
        offset--;
    patterns_show("line", line_of_output(&trial->text, offset));
    trial->differences++;
}

static bool agrees(struct trial *trial, const struct matcher *matcher, bool only_matching)
{
    struct pattern_flags flags = patterns_flags(&trial->options);
    const char *output_flags = only_matching ? "-bo" : "-b";
    const char *argv[] = {
        "grep", flags.text, output_flags, "-f", trial->patterns_path.text, trial->text_path.text,
        NULL};
    int status = program_run(argv, &trial->wanted, &trial->message);
    if (status == 2 && strstr((const char *)trial->message.data, "exceeded PCRE"))
        return false; /* grep has no answer to compare with */
    buffer_clear(&trial->got);
    bool refused =
        !matcher || matches_print(matcher, buffer_bytes(&trial->text), only_matching, &trial->got);
    if (refused != (status == 2) ||
        !bytes_equal(buffer_bytes(&trial->got), buffer_bytes(&trial->wanted))) {
        if (!grep_is_at_fault(flags.text, trial->patterns_path.text))
            report(trial, output_flags);
        return false;
    }
    trial->matched += !only_matching && status == 0;
    trial->refused += refused;
    return status == 0;
}

static void run_query(struct trial *trial, struct random *random)
{
    buffer_clear(&trial->patterns);
    patterns_random(random, buffer_bytes(&trial->text), &trial->options, &trial->patterns);
    file_write(trial->patterns_path.text, buffer_bytes(&trial->patterns));
    struct matcher *matcher = NULL;
    matcher_create(buffer_bytes(&trial->patterns), &trial->options, &matcher, NULL);
    if (agrees(trial, matcher, false))
        agrees(trial, matcher, true);
    matcher_destroy(matcher);
}

static void lines_spans_and_refusals_are_those_of_grep(void **state)
{
    (void)state;
    struct random random = random_seeded(51);
    struct path scratch = scratch_create_in_memory();
    struct trial trial = {.text_path = path_join(scratch.text, "text"),
                          .patterns_path = path_join(scratch.text, "patterns")};
    size_t count = patterns_query_count(300);
    for (size_t i = 0; i < count && trial.differences < 30; i++) {
        if (i % 20 == 0) {
            buffer_clear(&trial.text);
            patterns_awkward_text(&random, 2000, &trial.text);
            file_write(trial.text_path.text, buffer_bytes(&trial.text));
        }
        run_query(&trial, &random);
    }
    print_message("%zu queries: %zu matched, %zu refused\n", count, trial.matched, trial.refused);
    struct buffer *buffers[] = {&trial.text, &trial.patterns, &trial.wanted, &trial.got,
                                &trial.message};
    for (size_t i = 0; i < sizeof buffers / sizeof buffers[0]; i++)
        buffer_free(buffers[i]);
    assert_code((long)trial.differences, 0);
    assert_true(trial.matched >= count / 3);
}

int main(void)
{
    setenv("LC_ALL", "C.UTF-8", 1);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lines_spans_and_refusals_are_those_of_grep),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
