/* Compares stored sizes on generated text with tests/codec/sizes.txt, so that a change of ratio
 * shows. The text is always the same, whatever SCDC_TEST_SEED is. */
#include "tests/support/coding.h"
#include "tests/support/testing.h"

#include <stdio.h>
#include <string.h>

static const char table_path[] = "tests/codec/sizes.txt";

enum {
    TEXT_SIZE = 3000000,
    /* Versions of zstd differ a little. */
    TOLERANCE_PER_MILLE = 10,
};

/* Functions in a C-like language. */
static void code_text(struct random *random, size_t size, struct buffer *out)
{
    static const char *const nouns[] = {"inode", "page", "lock",  "queue", "device", "buffer",
                                        "timer", "task", "block", "entry", "socket"};
    static const char *const statements[] = {"\tif (!%s_%s)\n\t\treturn -EINVAL;\n",
                                             "\t%s->%s = NULL;\n",
                                             "\tfree_%s(%s);\n",
                                             "\tstruct %s *%s;\n",
                                             "\t/* The %s must outlive its %s. */\n",
                                             "}\n\nstatic int %s_find_%s(void)\n{\n"};
    while (out->size < size && !out->failed) {
        const char *first = nouns[random_below(random, 1 + random_below(random, 11))];
        const char *second = nouns[random_below(random, 11)];
        buffer_printf(out, statements[random_below(random, 6)], first, second);
    }
    out->size = size;
}

/* Rows that all have one shape, so that many phrases are equally good. */
static void table_text(struct random *random, size_t size, struct buffer *out)
{
    for (size_t row = 1; out->size < size && !out->failed; row++)
        buffer_printf(out, "2024-05-01 12:%02zu:%02zu,%05zu,id%zu,%zu.%02zu\n", row / 120 % 60,
                      row % 60, row, 3 * row, random_below(random, 50), row % 7);
    out->size = size;
}

static void make_text(const char *kind, struct buffer *text)
{
    struct random random = {1};
    if (strcmp(kind, "prose") == 0)
        random_text(&random, TEXT_SIZE, text);
    else if (strcmp(kind, "code") == 0)
        code_text(&random, TEXT_SIZE, text);
    else if (strcmp(kind, "log") == 0)
        coding_log_text(&random, TEXT_SIZE, text);
    else if (strcmp(kind, "table") == 0)
        table_text(&random, TEXT_SIZE / 10, text);
    else
        fail_now("%s names the unknown text '%s'", table_path, kind);
}

static size_t stored_size(const char *kind, size_t trained_on)
{
    struct buffer text = {0}, saved = {0};
    make_text(kind, &text);
    assert_in_range(trained_on, 0, text.size);
    struct vocab *vocab = coding_train((struct bytes){text.data, trained_on});
    size_t size = coding_stored_size(vocab, trained_on < text.size, buffer_bytes(&text));
    assert_ok(vocab_save(vocab, &saved));
    assert_ok(vocab_save_growth(vocab, vocab_trained_size(vocab), vocab_size(vocab), &saved));
    size += saved.size;
    vocab_destroy(vocab);
    buffer_free(&text);
    buffer_free(&saved);
    return size;
}

static void sizes_are_those_of_the_table(void **state)
{
    (void)state;
    FILE *table = fopen(table_path, "re");
    assert_non_null(table);
    size_t rows = 0, changed = 0;
    for (char line[200]; fgets(line, sizeof line, table);) {
        if (line[0] == '#')
            continue;
        char *numbers = line + strcspn(line, " ");
        *numbers++ = 0;
        size_t trained_on = strtoul(numbers, &numbers, 10);
        size_t wanted = strtoul(numbers, NULL, 10);
        size_t got = stored_size(line, trained_on);
        size_t distance = got > wanted ? got - wanted : wanted - got;
        if (distance * 1000 > wanted * TOLERANCE_PER_MILLE) {
            print_error("%-6s %10zu %10zu, not %zu\n", line, trained_on, got, wanted);
            changed++;
        }
        rows++;
    }
    fclose(table);
    assert_true(rows > 0);
    assert_int_equal(changed, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sizes_are_those_of_the_table),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
