/* What random comparison with grep does not reach: oddities of syntax, messages, and line ends. */
#include "tests/support/matches.h"
#include "tests/support/patterns.h"
#include "tests/support/testing.h"

#include <sys/mman.h>
#include <unistd.h>

#define BOM "\xef\xbb\xbf"

struct example {
    const char *flags; /* with o, the matches are printed and not the lines */
    const char *patterns, *text, *printed;
};

static void check(const struct example *examples, size_t count)
{
    for (const struct example *example = examples; example < examples + count; example++) {
        struct matcher *matcher;
        struct buffer printed = {0};
        struct bytes text = bytes_of_string(example->text), line;
        assert_ok(
            matches_compile(example->flags, bytes_of_string(example->patterns), &matcher, NULL));
        assert_ok(matches_print(matcher, text, strchr(example->flags, 'o'), &printed));
        buffer_put_u8(&printed, 0);
        if (strcmp((const char *)printed.data, example->printed) != 0)
            fail_now("-%s '%s' printed '%s'", example->flags, example->patterns, printed.data);
        assert_false(matches_find_need_fault(matcher, text, &line));
        buffer_free(&printed);
        matcher_destroy(matcher);
    }
}

#define CHECK(examples) check(examples, sizeof(examples) / sizeof *(examples))

static void misplaced_operators_mean_what_they_do_in_grep(void **state)
{
    (void)state;
    static const struct example examples[] = {
        {"Go", "*a", "*a a", "0:*a\n"},
        {"Go", "\\(*a\\)\\|^*b", "*b*a", "0:*b\n2:*a\n"},
        {"Go", "\\{1\\}a", "{1}a", "0:{1}a\n"},
        {"Go", "^^a$$", "^a$", "0:^a$\n"},
        {"Go", "a^b$c", "a^b$c", "0:a^b$c\n"},
        {"Go", "a\\>*", "a*", "0:a*\n"},
        {"Go", "a**b\\{,2\\}", "aabbb", "0:aabb\n4:b\n"},
        {"Go", "\\`a\\|b\\'", "aabb", "0:a\n3:b\n"},
        {"Eo", "*a", "*a", "1:a\n"},
        {"E", "^*a", "ba", "0:ba\n"},
        {"Eo", "a{1|b{x}|c)", "a{1 b{x} c)", "0:a{1\n4:b{x}\n9:c)\n"},
        {"E", "{a", "a\n{a", "2:{a\n"},
        {"Eo", "a{,}()b|", "aab", "0:aab\n"},
        {"Go", "[]-][[.-.]-/][[=e=]][\\]", "].e\\", "0:].e\\\n"},
        {"Ew", "[^_]{0}", "a—a", "0:a—a\n"},
        {"Ew", "[^a—]?", "a—a", ""},
        {"Gi", "[A-z]", "_\nb", "2:b\n"},
        {"G", "[\x80-\xff]", "я\né\n\xe9", "3:é\n"},
    };
    CHECK(examples);
}

static void spans_are_leftmost_and_longest_except_in_perl(void **state)
{
    (void)state;
    static const struct example examples[] = {
        {"Eo", "a|ab|abc", "xabcab", "1:abc\n4:ab\n"},
        {"Po", "a|ab|abc", "xabcab", "1:a\n4:a\n"},
        {"Fo", "bcd\nab\nabc", "abcd", "0:abc\n"},
        {"Eo", "(a|ab)\\1?", "abab", "0:abab\n"},
        {"Eo", "(a*)*b\\1", "aaba", "0:aaba\n"},
        {"Eo", "(a)*b\\1", "b aba", "2:aba\n"},
        {"Eio", "(я)\\1", "яЯ", "0:яЯ\n"},
        {"Eo", "(a)\\1\n(b)\\1", "aabbab", "0:aa\n2:bb\n"},
        {"Ewo", "a|a-b", "a-bc", "0:a\n"},
        {"Po", "a\\Kb", "abab", "1:b\n3:b\n"},
    };
    CHECK(examples);
}

#define COMPOSED "\u00e9"
#define DECOMPOSED "e\u0301"

static void a_letter_matches_composed_and_decomposed_unless_exact(void **state)
{
    (void)state;
    static const char text[] = "t" COMPOSED " t" DECOMPOSED " te";
    static const char both[] = "0:t" COMPOSED "\n4:t" DECOMPOSED "\n";
    static const struct example examples[] = {
        {"Fo", "t" COMPOSED, text, both},
        {"Fwo", "t" DECOMPOSED, text, both},
        {"Gio", "T\u00c9", text, both},
        {"Eo", "[st]" DECOMPOSED "|x", text, both},
        {"Eo", "t" COMPOSED "+", text, both},
        {"Po", "\\w" COMPOSED, text, both},
        {"Po", "\\Qt" DECOMPOSED "\\E", text, both},
        {"Po", "(?#" COMPOSED ")(?<" COMPOSED ">t)(?<![" COMPOSED "]|" COMPOSED ")" COMPOSED, text,
         both},
        {"FUo", "t" COMPOSED, text, "0:t" COMPOSED "\n"},
        {"EUo", "t?" DECOMPOSED, text, "4:t" DECOMPOSED "\n"},
        {"PUo", "t" COMPOSED, text, "0:t" COMPOSED "\n"},
        {"Eo", "t" DECOMPOSED "?", text, "4:t" DECOMPOSED "\n9:te\n"},
        {"Po", "t" DECOMPOSED "?", text, "4:t" DECOMPOSED "\n9:te\n"},
        {"Go", COMPOSED "\\(a\\)\\1", DECOMPOSED "aa", "0:" DECOMPOSED "aa\n"},
        {"Fx", COMPOSED COMPOSED, COMPOSED DECOMPOSED, "0:" COMPOSED DECOMPOSED "\n"},
        {"Fo", "\u1ec7", "\u00ea\u0323 \u00ea", "0:\u00ea\u0323\n"},
        {"Fo", "\ud55c\u304c", "\u1112\u1161\u11ab\u304b\u3099",
         "0:\u1112\u1161\u11ab\u304b\u3099\n"},
    };
    CHECK(examples);
}

static void a_long_list_of_strings_matches_in_both_forms(void **state)
{
    (void)state;
    struct buffer list = {0};
    for (int i = 0; i < 2000; i++)
        buffer_printf(&list, "%s%d%c", i % 2 ? COMPOSED : DECOMPOSED, i, i < 1999 ? '\n' : 0);
    const struct example examples[] = {
        {"Fx", (const char *)list.data, COMPOSED "8\ne8\n" DECOMPOSED "9",
         "0:" COMPOSED "8\n7:" DECOMPOSED "9\n"},
        {"FxU", (const char *)list.data, COMPOSED "8\n" COMPOSED "9", "4:" COMPOSED "9\n"},
    };
    CHECK(examples);
    buffer_free(&list);
}

static void line_ends_allow_a_cr_and_a_mark_unless_exact(void **state)
{
    (void)state;
    static const char *const syntaxes[] = {"G", "E", "P", "Gi", "Pi"};
    for (size_t i = 0; i < sizeof syntaxes / sizeof *syntaxes; i++) {
        char spans[8], whole[8], exact[8], exact_whole[8];
        stpcpy(stpcpy(spans, syntaxes[i]), "o");
        stpcpy(stpcpy(whole, syntaxes[i]), "xo");
        stpcpy(stpcpy(exact, syntaxes[i]), "U");
        stpcpy(stpcpy(exact_whole, syntaxes[i]), "Ux");
        const struct example examples[] = {
            {spans, "b$", "ab\r\nb\rb\r\r\nb\r", "1:b\n10:b\n"},
            {spans, "^a", BOM "aa\n" BOM BOM "a\nb" BOM "a", "3:a\n"},
            {spans, "b\r$", "b\r\nb\n", "0:b\r\n"},
            {syntaxes[i], "^$", "\r\na\r\n" BOM "\r\n", "0:\r\n5:" BOM "\r\n"},
            {whole, "ab", BOM "ab\r\nab\r\r\nab", "3:ab\n12:ab\n"},
            {whole, "a[b]", BOM "ab\r\nab\r\r\nab", "3:ab\n12:ab\n"},
            {exact, "b$", "b\r\n", ""},
            {exact, "^a", BOM "a\n", ""},
            {exact_whole, "ab", BOM "ab\nab\r\n", ""},
        };
        CHECK(examples);
    }
    static const struct example others[] = {
        {"Fxo", "a\nbb", BOM "a\r\nbb\r\nb\r\n", "3:a\n6:bb\n"},
        {"Eo", "^(a)\\1$", BOM "aa\r\n", "3:aa\n"},
    };
    CHECK(others);
}

static void no_line_follows_the_last_newline(void **state)
{
    (void)state;
    static const struct example examples[] = {
        {"F", "", "a\n\nb\n", "0:a\n2:\n3:b\n"},
        {"G", "^$", "a\n", ""},
        {"P", "^$", "a\n", ""},
        {"Fx", "\nb", "a\n", ""},
        {"E", "x*", "", ""},
        {"G", "$", "\n", "0:\n"},
    };
    CHECK(examples);
}

static void without_patterns_nothing_matches(void **state)
{
    (void)state;
    for (enum matcher_syntax syntax = MATCHER_BASIC; syntax <= MATCHER_PERL; syntax++) {
        struct matcher *matcher;
        struct buffer printed = {0};
        assert_ok(matcher_create((struct bytes){0}, &(struct matcher_options){.syntax = syntax},
                                 &matcher, NULL));
        assert_ok(matches_print(matcher, bytes_of_string("a\n\n"), false, &printed));
        assert_int_equal(printed.size, 0);
        assert_false(matches_meets_need(matcher_need(matcher), bytes_of_string("a")));
        matcher_destroy(matcher);
    }
}

static void bad_patterns_are_refused_with_the_cause(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"G", "a\\", "Trailing backslash"},
        {"G", "\\(a", "Unmatched ("},
        {"G", "a\\)", "Unmatched )"},
        {"G", "a\\{1", "Unmatched \\{"},
        {"G", "a\\{x\\}", "Invalid content"},
        {"E", "a{}", "Invalid content"},
        {"E", "a{1,2,3}", "Invalid content"},
        {"E", "(a|*)", "Unmatched ("},
        {"E", "(a)|\\1", "Invalid back reference"},
        {"E", "(a\\1)", "Invalid back reference"},
        {"E", "(a)\n\\1", "pattern 2: Invalid back reference"},
        {"G", "[]", "Unmatched ["},
        {"G", "[a-c-e]", "Invalid range end"},
        {"G", "[[:alpha:]-z]", "Invalid range end"},
        {"Gi", "[Z-a]", "Invalid range end"},
        {"G", "[а-я]", "needs -P"},
        {"G", "[[.ch.]]", "Invalid collation character"},
        {"G", "[[:word:]]", "Invalid character class name"},
        {"G", "[:space:]", "[[:space:]]"},
        {"P", "a\nb", "single pattern"},
        {"P", "(a", "missing closing parenthesis"},
        {"P", "\xff", "UTF-8"},
        {"P", "\\C", "\\C"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct matcher *matcher;
        struct error error = {""};
        int status = matches_compile(cases[i][0], bytes_of_string(cases[i][1]), &matcher, &error);
        if (status != -EINVAL || !strstr(error.text, cases[i][2]))
            fail_now("'%s' gave %d: %s", cases[i][1], status, error.text);
    }
}

/* One call for each line is the plain way; a block is searched in several lanes at once. */
static void a_block_gives_the_lines_that_match_one_by_one(void **state)
{
    (void)state;
    struct random random = random_seeded(52);
    struct buffer text = {0}, patterns = {0};
    random_text(&random, 30000, &text);
    patterns_awkward_text(&random, 3000, &text);
    random_text(&random, 10000, &text);
    for (size_t i = patterns_query_count(200); i > 0; i--) {
        struct matcher_options options;
        struct matcher *matcher;
        struct matcher_state *run;
        buffer_clear(&patterns);
        patterns_random(&random, buffer_bytes(&text), &options, &patterns);
        options.exact_line_ends = i % 2;
        if (matcher_create(buffer_bytes(&patterns), &options, &matcher, NULL))
            continue;
        assert_ok(matcher_state_create(matcher, NULL, &run));
        struct span next = {0}, alone;
        int found = 1;
        for (size_t start = 0, end; start < text.size && found >= 0; start = end) {
            const uint8_t *newline = memchr(text.data + start, '\n', text.size - start);
            end = newline ? (size_t)(newline - text.data) + 1 : text.size;
            if (found && next.end <= start && (start == 0 || next.start < start))
                found = matcher_find_line(run, buffer_bytes(&text), start, &next);
            if (found >= 0)
                assert_code(matcher_find_line(run, (struct bytes){text.data, end}, start, &alone),
                            found && next.start == start);
        }
        matcher_state_destroy(run);
        matcher_destroy(matcher);
    }
    buffer_free(&text);
    buffer_free(&patterns);
}

static void match_against_both_edges(const struct matcher *matcher, struct bytes line,
                                     uint8_t *page, size_t page_size)
{
    struct buffer first = {0}, last = {0};
    memset(page, '0', page_size);
    memcpy(page, line.data, line.size);
    memcpy(page + page_size - line.size, line.data, line.size);
    assert_code(matches_print(matcher, (struct bytes){page, line.size}, true, &first),
                matches_print(matcher, (struct bytes){page + page_size - line.size, line.size},
                              true, &last));
    assert_int_equal(first.size, last.size);
    buffer_free(&first);
    buffer_free(&last);
}

/* Sanitizers do not see into JIT code, so the line lies against pages that cannot be read. */
static void nothing_outside_the_line_is_read(void **state)
{
    (void)state;
    static const char *const ends[] = {"",     "\xe9", "\xc3", "\xe5\x8c", "\xf0\x9f\x98",
                                       "\xa9", "\xfc", "я"};
    size_t page_size = (size_t)sysconf(_SC_PAGESIZE);
    uint8_t *pages = mmap(NULL, 3 * page_size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_true(pages != MAP_FAILED);
    assert_ok(mprotect(pages + page_size, page_size, PROT_READ | PROT_WRITE));
    struct matcher *matcher;
    assert_ok(matches_compile("Pw", bytes_of_string("x$|(b\\d)?\\b[[:space:].]?"), &matcher, NULL));
    match_against_both_edges(matcher, bytes_of_string("a sЯk\xe9"), pages + page_size, page_size);
    matcher_destroy(matcher);
    assert_ok(matches_compile("Pi", bytes_of_string("[^k]"), &matcher, NULL));
    match_against_both_edges(matcher, bytes_of_string("a\xf0"), pages + page_size, page_size);
    matcher_destroy(matcher);

    struct random random = random_seeded(56);
    struct buffer line = {0}, patterns = {0};
    for (size_t i = patterns_query_count(2000); i > 0; i--) {
        struct matcher_options options;
        buffer_clear(&line);
        buffer_clear(&patterns);
        buffer_put_string(&line, ends[random_below(&random, sizeof ends / sizeof *ends)]);
        patterns_awkward_text(&random, 1 + random_below(&random, 30), &line);
        buffer_put_string(&line, ends[random_below(&random, sizeof ends / sizeof *ends)]);
        patterns_random(&random, buffer_bytes(&line), &options, &patterns);
        options.exact_line_ends = i % 2;
        if (matcher_create(buffer_bytes(&patterns), &options, &matcher, NULL))
            continue;
        match_against_both_edges(matcher, buffer_bytes(&line), pages + page_size, page_size);
        matcher_destroy(matcher);
    }
    buffer_free(&line);
    buffer_free(&patterns);
    munmap(pages, 3 * page_size);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(misplaced_operators_mean_what_they_do_in_grep),
        cmocka_unit_test(spans_are_leftmost_and_longest_except_in_perl),
        cmocka_unit_test(a_letter_matches_composed_and_decomposed_unless_exact),
        cmocka_unit_test(a_long_list_of_strings_matches_in_both_forms),
        cmocka_unit_test(line_ends_allow_a_cr_and_a_mark_unless_exact),
        cmocka_unit_test(no_line_follows_the_last_newline),
        cmocka_unit_test(without_patterns_nothing_matches),
        cmocka_unit_test(bad_patterns_are_refused_with_the_cause),
        cmocka_unit_test(a_block_gives_the_lines_that_match_one_by_one),
        cmocka_unit_test(nothing_outside_the_line_is_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
