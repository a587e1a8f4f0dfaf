#include "tests/support/matches.h"
#include "tests/support/patterns.h"
#include "tests/support/testing.h"

/* Literals are quoted, with < and > for their bounds; a test of words shows its hint. */
static void describe(const struct need *need, struct buffer *out)
{
    const struct need_literal *literal =
        need->kind == NEED_WORD ? &need->word.hint : &need->literal;
    if (need->kind == NEED_NOTHING)
        return;
    if (need->kind == NEED_LITERAL || need->kind == NEED_WORD) {
        buffer_put_string(out, need->kind == NEED_WORD ? "word'"
                               : literal->bounded_left ? "<'"
                                                       : "'");
        buffer_put(out, literal->text.data, literal->text.size);
        buffer_put_string(out, literal->bounded_right ? "'>" : "'");
        return;
    }
    buffer_put_u8(out, '(');
    for (size_t i = 0; i < need->part_count; i++) {
        buffer_put_string(out, i == 0 ? "" : need->kind == NEED_ALL ? " & " : " | ");
        describe(&need->parts[i], out);
    }
    buffer_put_u8(out, ')');
}

static void needs_are_as_strong_as_expected(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"G", "whale", "exactly 'whale'"},
        {"Fw", "white whale", "exactly <'white whale'>"},
        {"Fiw", "Ahab\nsea", "exactly (<'Ahab'> | <'sea'>)"},
        {"Fi", "keel", "'keel'"},
        {"Fx", "end", "<'end'>"},
        {"F", "a\n", ""},
        {"E", "colou?r", "exactly ('colour' | 'color')"},
        {"Ew", "gr[ae]y", "exactly (<'gray'> | <'grey'>)"},
        {"E", "\\bcat\\>", "<'cat'>"},
        {"E", "one.*two", "('one' & 'two')"},
        {"E", "lock\\s+held", "('lock'> & <'held')"},
        {"E", "ab{3,}c", "('abbb' & 'bbbc')"},
        {"E", "(foo.*x|bar)z", "((('foo' & 'x') | 'bar') & 'z')"},
        {"E", "foo|.", ""},
        {"E", "[A-Z]+_SUSPEND", "(word'_SUSPEND' & '_SUSPEND')"},
        {"E", "[0-9a-f]{32}", "word''"},
        {"E", "error [0-9]+", "'error '"},
        {"E", "(ab+) \\1", "('ab' & 'b ')"},
        {"P", "(?i)Foo\\d+", "(word'foo' & 'foo')"},
        {"Pw", "\\bcat\\b", "'cat'"},
        {"P", "(?=.*one)(?!.*two)(?<name>six)", "('one' & 'six')"},
        {"P", "\\Qa.b\\E?c", "('a.bc' | 'a.c')"},
        {"P", "(?x) a b", ""},
        {"P", "a(*ACCEPT)b", ""},
        {"P", "a{,3}b", ""},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct matcher *matcher;
        struct buffer text = {0};
        assert_ok(matches_compile(cases[i][0], bytes_of_string(cases[i][1]), &matcher, NULL));
        buffer_put_string(&text, matcher_need_is_exact(matcher) ? "exactly " : "");
        describe(matcher_need(matcher), &text);
        buffer_put_u8(&text, 0);
        if (strcmp((const char *)text.data, cases[i][2]) != 0)
            fail_now("-%s '%s' needs %s", cases[i][0], cases[i][1], text.data);
        buffer_free(&text);
        matcher_destroy(matcher);
    }
}

static void a_word_test_finds_the_first_word_that_passes(void **state)
{
    (void)state;
    struct matcher *matcher;
    assert_ok(matches_compile("Ew", bytes_of_string("[a-f]{3}"), &matcher, NULL));
    const struct need *need = matcher_need(matcher);
    assert_int_equal(need->kind, NEED_WORD);
    assert_in_range(need->word.find(need->word.context, bytes_of_string("ab\nabcd\nfed\ncab\n")), 8,
                    10);
    assert_int_equal(need->word.find(need->word.context, bytes_of_string("ab\nc\n")), 5);
    assert_int_equal(need->word.find(need->word.context, bytes_of_string("")), 0);
    matcher_destroy(matcher);
}

static void every_matching_line_meets_the_need(void **state)
{
    (void)state;
    struct random random = random_seeded(53);
    struct buffer text = {0}, patterns = {0};
    size_t count = patterns_query_count(4000), telling = 0;
    for (size_t i = 0; i < count; i++) {
        struct matcher_options options;
        struct matcher *matcher;
        struct bytes line;
        buffer_clear(&text);
        buffer_clear(&patterns);
        patterns_awkward_text(&random, 400, &text);
        patterns_random(&random, buffer_bytes(&text), &options, &patterns);
        options.exact_line_ends = i % 2;
        if (matcher_create(buffer_bytes(&patterns), &options, &matcher, NULL))
            continue;
        if (matches_find_need_fault(matcher, buffer_bytes(&text), &line)) {
            patterns_show("patterns", buffer_bytes(&patterns));
            patterns_show("line", line);
            fail_now("the need is wrong with %s", patterns_flags(&options).text);
        }
        telling += matcher_need(matcher)->kind != NEED_NOTHING;
        matcher_destroy(matcher);
    }
    assert_true(telling >= count / 2);
    buffer_free(&text);
    buffer_free(&patterns);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(needs_are_as_strong_as_expected),
        cmocka_unit_test(a_word_test_finds_the_first_word_that_passes),
        cmocka_unit_test(every_matching_line_meets_the_need),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
