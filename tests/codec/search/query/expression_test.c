/* The language of queries: precedence, what is a term, and what is refused and why. */
#include "codec/search/query/expression.h"
#include "codec/search/query/habits.h"
#include "tests/support/testing.h"

#include <string.h>

static void describe(const struct expression *expression, int index, struct buffer *out)
{
    const struct expression_node *node = &expression->nodes[index];
    buffer_put_string(out, node->inverted ? "!" : "");
    if (node->kind == EXPRESSION_TERM) {
        struct bytes text = expression->terms[node->left].text;
        buffer_printf(out, "'%.*s'", (int)text.size, (const char *)text.data);
        return;
    }
    buffer_put_u8(out, '(');
    describe(expression, node->left, out);
    buffer_put_u8(out, node->kind == EXPRESSION_AND ? '&' : '|');
    describe(expression, node->right, out);
    buffer_put_u8(out, ')');
}

static void expect_parsed(const char *query, struct words_options options, bool ranked,
                          const char *wanted)
{
    struct expression expression;
    struct error error;
    struct buffer got = {0};
    if (expression_parse(bytes_of_string(query), &options, ranked, &expression, &error))
        fail_now("%s: %s", query, error.text);
    describe(&expression, expression.root, &got);
    buffer_put_u8(&got, 0);
    assert_string_equal(got.data, wanted);
    buffer_free(&got);
    expression_free(&expression);
}

static void expect_refusal(struct bytes query, bool ranked, int code, const char *wanted)
{
    struct expression expression;
    struct error error;
    struct words_options options = {.skip_stopwords = true};
    assert_code(expression_parse(query, &options, ranked, &expression, &error), code);
    assert_says(error.text, wanted);
    expression_free(&expression);
}

static void operators_bind_as_documented(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"a b OR c", "(('a'&'b')|'c')", "(('a'|'b')|'c')"},
        {"a OR b AND c", "('a'|('b'&'c'))", "('a'|('b'&'c'))"},
        {"a b NOT c", "(('a'&'b')&!'c')", "(('a'|'b')&!'c')"},
        {"NOT a b c", "(!'a'&('b'&'c'))", "(!'a'&('b'|'c'))"},
        {"NOT NOT a AND NOT(b OR NOT c)", "('a'&!('b'|!'c'))", "('a'&!('b'|!'c'))"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        expect_parsed(cases[i][0], (struct words_options){0}, false, cases[i][1]);
        expect_parsed(cases[i][0], (struct words_options){0}, true, cases[i][2]);
    }
}

static void parentheses_and_capitals_can_be_part_of_terms(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"((un)?kind OR t(e|ai)xt)", "('(un)?kind'|'t(e|ai)xt')"},
        {"(whale|shark) (ship)", "('(whale|shark)'&'ship')"},
        {"(a)OR(b)", "('a'|'b')"},
        {"東京\u3000OR\u00a0大阪", "('東京'|'大阪')"},
        {"ANDES or \"NOT\" ORE", "((('ANDES'&'or')&'NOT')&'ORE')"},
        {"\"say \\\"a\\\" (b|c)\"\nOR\tdon't", "('say \\\"a\\\" (b|c)'|'don't')"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        expect_parsed(cases[i][0], (struct words_options){0}, false, cases[i][1]);
}

static void a_stopword_leaves_with_its_operator(void **state)
{
    (void)state;
    struct words_options options = {.skip_stopwords = true};
    expect_parsed("the whale NOT (of OR \"in a\") OR ship", options, false, "('whale'|'ship')");
    expect_parsed("whale \"white whale\"", (struct words_options){.word_errors = 1}, false,
                  "('whale'&'white whale')");
}

static void fixed_terms_end_only_at_blanks(void **state)
{
    (void)state;
    expect_parsed("f(a) NOT \"b -> (c", (struct words_options){.fixed = true}, false,
                  "((('f(a)'&'NOT')&'\"b')&'(c')");
}

static void habits_from_other_search_boxes_are_named(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"a (exam*)", "type exam# for exam*"},
        {"\"an ex*le\"", "type ex#le for ex*le"},
        {"exam%", "type exam# for"},
        {"a -zebra", "type NOT zebra"},
        {"a !zebra", "type NOT zebra"},
        {"a or b", "the operator is OR"},
        {"a and pep*", "pep#"},
        {"wom?n", "a dot"},
        {"whale~2", "-k N"},
        {"f(x)", "-F"},
        {"a\x1b\u00e9*", "type exam# for"},
        {"wait...", "-F"},
        {"[ERROR]", "-F"},
        {"libstdc++.so.6", "-F"},
        {"C#.NET", "-F"},
        {"8.4.0", "type #8.4.0"},
        {"[a-z] 10.0.0.1", NULL},
        {"서울", "type 서울#"},
        {"서울#", NULL},
        {"whale", NULL},
        {"\"to be or not\"", NULL},
        {"well-known 50%", NULL},
        {"gr(e|a)y a.*", NULL},
    };
    struct error hint;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_int_equal(habits_explain(bytes_of_string(cases[i][0]), true, &hint), !!cases[i][1]);
        if (cases[i][1])
            assert_says(hint.text, cases[i][1]);
    }
    assert_false(habits_explain(bytes_of_string("this or -that"), false, &hint));
}

static int truth_of(void *context, size_t term)
{
    const char *truths = context;
    return truths[term] == '-'   ? -EIO
           : truths[term] == '?' ? TRUTH_UNKNOWN
           : truths[term] == '1' ? TRUTH_YES
                                 : TRUTH_NO;
}

static void what_is_unknown_decides_nothing_and_needless_terms_are_spared(void **state)
{
    (void)state;
    static struct {
        char truths[4];
        int result;
    } cases[] = {{"1--", TRUTH_YES}, {"00-", TRUTH_NO}, {"010", TRUTH_YES}, {"01?", TRUTH_UNKNOWN},
                 {"?10", TRUTH_YES}, {"0?1", TRUTH_NO}, {"01-", -EIO}};
    struct expression expression;
    assert_ok(expression_parse(bytes_of_string("a OR b NOT c"), &(struct words_options){0}, false,
                               &expression, NULL));
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_code(expression_evaluate(&expression, truth_of, cases[i].truths), cases[i].result);
    expression_free(&expression);
}

static void a_bad_query_is_refused_at_its_place(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {" ", "the query is empty"},
        {"x AND", "a term is missing at character 6"},
        {"x OR OR y", "a term is missing at character 6: OR y"},
        {"x ()", "a term is missing at character 4"},
        {"x (y OR z", "an unclosed ( at character 3"},
        {"x y) z", "a ) that nothing opened at character 4"},
        {"x \"y z", "an unclosed quote at character 3"},
        {"x \"\"", "a phrase without words at character 4"},
        {"x AND \"y z[\"", "an unclosed [ at character 11"},
        {"the OR of", "nothing but stopwords"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        expect_refusal(bytes_of_string(cases[i][0]), false, -EINVAL, cases[i][1]);
    expect_refusal(bytes_of_string("NOT x"), true, -EINVAL, "--rank needs a term");
}

static void a_query_past_a_limit_is_refused(void **state)
{
    (void)state;
    static const struct {
        const char *part;
        size_t count;
        const char *message;
    } cases[] = {{"x ", EXPRESSION_TERMS_MAX + 1, "passes 64 terms at character 129"},
                 {"( ", EXPRESSION_DEPTH_MAX + 1, "more than 32 deep"},
                 {"x", EXPRESSION_SIZE_MAX + 1, "at most 65536 bytes"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct buffer query = {0};
        for (size_t copy = 0; copy < cases[i].count; copy++)
            buffer_put_string(&query, cases[i].part);
        expect_refusal(buffer_bytes(&query), false, -E2BIG, cases[i].message);
        buffer_free(&query);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(operators_bind_as_documented),
        cmocka_unit_test(parentheses_and_capitals_can_be_part_of_terms),
        cmocka_unit_test(fixed_terms_end_only_at_blanks),
        cmocka_unit_test(habits_from_other_search_boxes_are_named),
        cmocka_unit_test(a_stopword_leaves_with_its_operator),
        cmocka_unit_test(what_is_unknown_decides_nothing_and_needless_terms_are_spared),
        cmocka_unit_test(a_bad_query_is_refused_at_its_place),
        cmocka_unit_test(a_query_past_a_limit_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
