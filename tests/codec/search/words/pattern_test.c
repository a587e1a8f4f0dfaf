/* The language of --words, case by case: what elements match, and what is refused and why. */
#include "codec/search/words/words.h"
#include "tests/support/built_file.h"
#include "tests/support/testing.h"

#include <stdio.h>
#include <string.h>

static int print_spans(void *context, const struct found_line *line)
{
    for (size_t i = 0; i < line->span_count; i++)
        buffer_printf(context, "[%.*s]", (int)(line->spans[i].end - line->spans[i].start),
                      (const char *)line->text.data + line->spans[i].start);
    return 0;
}

static void expect_spans(const char *patterns, struct words_options options, const char *text,
                         const char *wanted)
{
    struct finder *finder;
    struct finder_worker *worker;
    struct error error;
    if (words_finder_create(bytes_of_string(patterns), &options, &finder, &error))
        fail_now("%s: %s", patterns, error.text);
    struct built_file file = {0};
    built_file_add_unflushed(&file, bytes_of_string(text));
    struct buffer got = {0};
    struct find_job job = {.file = &file.text,
                           .to = file.text.size,
                           .wanted = FIND_TEXT | FIND_SPANS,
                           .line = print_spans,
                           .context = &got,
                           .stats = &(struct find_stats){0}};
    assert_ok(finder->methods->create_worker(finder, NULL, &worker));
    assert_ok(finder->methods->run(worker, &job));
    buffer_put_u8(&got, 0);
    assert_string_equal(got.data, wanted);
    buffer_free(&got);
    finder->methods->destroy_worker(worker);
    finder->methods->destroy(finder);
    built_file_free(&file);
}

static void expect_refusal(struct bytes patterns, struct words_options options, int code,
                           const char *wanted)
{
    struct finder *finder;
    struct error error;
    assert_code(words_finder_create(patterns, &options, &finder, &error), code);
    assert_says(error.text, wanted);
}

static const struct words_options exact;

static void the_papers_elements_match_whole_words(void **state)
{
    (void)state;
    const char *text = "text taxt taixt txt teaiext context t_xt Text";
    expect_spans("t[a-z]xt", exact, text, "[text][taxt]");
    expect_spans("t[^ab]xt", exact, text, "[text][t_xt]");
    expect_spans("t.xt", exact, text, "[text][taxt][t_xt]");
    expect_spans("t(e|ai)xt", exact, text, "[text][taixt]");
    expect_spans("t(e|ai)*xt", exact, text, "[text][taixt][txt][teaiext]");
    expect_spans("t(e|ai){2,}xt", exact, text, "[teaiext]");
    expect_spans("#ex#", exact, text, "[text][teaiext][context][Text]");
    expect_spans("[[:upper:]]#|txt", exact, text, "[txt][Text]");
    expect_spans("TEXT", (struct words_options){.ignore_case = true}, text, "[text][Text]");
}

static void errors_are_counted_in_characters(void **state)
{
    (void)state;
    struct words_options one = {.errors = 1};
    expect_spans("naive", one, "naïve naïvé nave", "[naïve][nave]");
    expect_spans("москва", one, "моска Москва мсква мосвка", "[моска][Москва][мсква]");
    expect_spans("北京大学", one, "在北海大学和北海小学", "[北海大学]");
    expect_spans("<te>xt", one, "text test next txt atext texts teaxt",
                 "[text][test][texts][teaxt]");
    expect_spans("<text> book", one, "text look, texts book", "[text look]");
}

static void each_kind_of_error_has_its_cost(void **state)
{
    (void)state;
    const char *text = "words wrd ward";
    expect_spans("word", (struct words_options){.errors = 1, .costs = {1, 2, 2}}, text, "[words]");
    expect_spans("word", (struct words_options){.errors = 1, .costs = {2, 1, 2}}, text, "[wrd]");
    expect_spans("word", (struct words_options){.errors = 1, .costs = {2, 2, 1}}, text, "[ward]");
    expect_spans("word", (struct words_options){.errors = 2, .costs = {1, 1, UINT32_MAX}}, text,
                 "[words][wrd][ward]");
}

static void words_are_those_of_grep(void **state)
{
    (void)state;
    expect_spans("len", exact, "max_len max-len len2", "[len]");
    expect_spans("caf open", exact, "caf\xe9 open", "[caf\xe9 open]");
    expect_spans("don't, sir\\.", exact, "I don’t\nsir", "[don’t][sir]");
}

static void a_term_matches_anywhere_in_text_without_spaces(void **state)
{
    (void)state;
    expect_spans("北京", exact, "今天北京下雨 北京 北。京 北 京", "[北京][北京]");
    expect_spans("#北京#", exact, "今天北京下雨。北", "[今天北京下雨]");
    expect_spans("北京", exact, "我住在北\n  京市。北\n\n京", "[北][京]");
    expect_spans("北京 下雨", exact, "北京下雨。北京，下雨。北京不下雨", "[北京下雨][北京，下雨]");
    expect_spans("北京 下雨", (struct words_options){.word_errors = 1}, "北京今天不下雨",
                 "[北京今天不下雨]");
    expect_spans("北.市|上海", exact, "在北京市和上海市", "[北京市][上海]");
    expect_spans("Linux", exact, "東京でLinuxを使う Linuxer", "[Linux]");
    expect_spans("Lin#", exact, "東京でLinuxを使う", "[Linux]");
    expect_spans("Linuxを", exact, "でLinuxを、Linux を", "[Linuxを][Linux を]");
    expect_spans("2024", exact, "于2024年", "[2024]");
    expect_spans("ไทย", exact, "ภาษาไทยง่าย", "[ไทย]");
    expect_spans("葛城", exact, "葛\U000e0100城", "[葛\U000e0100城]");
    expect_spans("ภาษาไทย", exact, "ภาษา\u200bไทย", "[ภาษา\u200bไทย]");
    expect_spans("นา", exact, "หน้า นาน", "[นา]");
}

static void a_mark_belongs_to_its_word_in_either_form(void **state)
{
    (void)state;
    const char *text = "M\u00fcller Mu\u0308ller Muller";
    const char *both = "[M\u00fcller][Mu\u0308ller]";
    expect_spans("#", exact, "हिन्दी كَتَبَ", "[हिन्दी][كَتَبَ]");
    expect_spans("M\u00fcller", exact, text, both);
    expect_spans("Mu\u0308ller", exact, text, both);
    expect_spans("M[u\u0308x]l+er", exact, text, both);
    expect_spans("MU\u0308LLER", (struct words_options){.ignore_case = true}, text, both);
    expect_spans("M.ller", exact, "Mu\u0308ller", "[Mu\u0308ller]");
    expect_spans("Mu|ller", exact, text, "");
    expect_spans("Miller", (struct words_options){.errors = 1}, "Mu\u0308ller", "[Mu\u0308ller]");
    expect_spans("Vi\u1ec7t", exact, "Vi\u00ea\u0323t Vie\u0302\u0323t Vi\u00eat",
                 "[Vi\u00ea\u0323t][Vie\u0302\u0323t]");
    expect_spans("\ud55c", exact, "\u1112\u1161\u11ab \u1112\u1161", "[\u1112\u1161\u11ab]");
    expect_spans("\u304c", exact, "\u304b\u304b\u3099", "[\u304b\u3099]");
    expect_spans("\u304b", exact, "\u304b\u3099", "");
}

static void addresses_versions_and_names_match_as_they_stand(void **state)
{
    (void)state;
    expect_spans("192.168.1.10", exact, "192.168.1.100 192.168.1.10:80 192 168 1 10",
                 "[192.168.1.10]");
    expect_spans("example.com", exact, "www.example.com. example. com", "[example.com]");
    expect_spans("gr.y", exact, "grey gr.y gr y", "[grey][gr.y]");
    expect_spans("me+tag@example.com", exact, "<me+tag@example.com>", "[me+tag@example.com]");
    expect_spans("v1.2.3-rc1+b2", exact, "at v1.2.3-rc1+b2.", "[v1.2.3-rc1+b2]");
    expect_spans("../src/main.c", exact, "cc ../src/main.c main.cc", "[src/main.c]");
    expect_spans(".bashrc", exact, "~/.bashrc bashrc", "[.bashrc]");
    expect_spans("#.tar.gz", exact, "get a.tar.gz a.tar", "[a.tar.gz]");
    expect_spans("at dusk.", exact, "at dusk. The", "[at dusk.]");
    expect_spans("x.org/find?q=1#top", exact, "http://x.org/find?q=1#top", "[x.org/find?q=1#top]");
}

static void fixed_text_has_no_operators(void **state)
{
    (void)state;
    struct words_options fixed = {.fixed = true};
    expect_spans("f(a[i]) *", fixed, "fai; f(a[i]) * 2", "[f(a[i]");
    expect_spans("gr.y", fixed, "grey gr.y", "[gr.y]");
    expect_spans("C:\\Users\\a|b", fixed, "C:\\Users\\a|b", "[C:\\Users\\a|b]");
    fixed.errors = 1;
    expect_spans("(whale)*", fixed, "whales wh", "[whales]");
}

static void folding_sees_through_accents_and_typesetting(void **state)
{
    (void)state;
    struct words_options fold = {.fold = true, .ignore_case = true};
    static const char *const cases[][2] = {
        {"cafe", "café"},
        {"café", "cafe"},
        {"cafe", "cafe\u0301"},
        {"izmir", "İzmir"},
        {"كتب", "كَتَبَ"},
        {"שלום", "שָׁלוֹם"},
        {"fish", "\ufb01sh"},
        {"abc1", "ＡＢＣ１"},
        {"ガス", "ｶﾞｽ"},
        {"white", "_white_"},
        {"harpoon", "har\u00adpoon"},
        {"strasse", "Straße"},
        {"lodz", "Łódź"},
        {"har#n", "har\u00adpo\u00f3n"},
        {"caf[é]", "cafe"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char wanted[64];
        snprintf(wanted, sizeof wanted, "[%s]", cases[i][1]);
        expect_spans(cases[i][0], fold, cases[i][1], wanted);
        expect_spans(cases[i][0], (struct words_options){.ignore_case = true}, cases[i][1], "");
    }
    expect_spans("harpoon", fold, "har-\r\n  poon har-poon har-\n\npoon", "[har-][poon]");
    expect_spans("well known", fold, "well-\nknown", "[well-][known]");
    expect_spans("max", fold, "max_len", "");
    expect_spans("か", fold, "が", "");
    expect_spans("कम", fold, "काम", "");
}

static void an_extent_has_matching_words_at_both_ends(void **state)
{
    (void)state;
    struct words_options one = {.word_errors = 1};
    expect_spans("a b c", one, "x a b c y", "[a b c]");
    expect_spans("a b c", one, "x b c y y a b z", "[b c][a b]");
    expect_spans("a b c", one, "a x c, y y a b x c", "[a x c][a b x c]");
    expect_spans("a a", exact, "a a a b a", "[a a a]");
    expect_spans("a b", exact, "a b a b", "[a b][a b]");
}

static void nearby_elements_each_take_a_word(void **state)
{
    (void)state;
    struct words_options three = {.near = 3};
    expect_spans("a b", three, "b x a x x b", "[b x a]");
    expect_spans("a a", three, "a x x a x a", "[a x a]");
    expect_spans("a# ab", three, "ab x x x ac ab", "[ac ab]");
}

static void the_papers_example_of_word_errors_matches(void **state)
{
    (void)state;
    expect_spans("identifying potentially relevant matches",
                 (struct words_options){.errors = 4, .word_errors = 1, .skip_stopwords = true},
                 "who identified a number of relevant matches",
                 "[identified a number of relevant matches]");
}

static void a_bad_pattern_is_refused_at_its_place(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"é wh(ale", "an unclosed ( at character 5: (ale"},
        {"<te", "an unclosed < at character 1"},
        {"(te>", "an unclosed ( at character 1"},
        {"t[ab", "an unclosed [ at character 2"},
        {"t[]", "an empty class at character 2"},
        {"t[z-a]", "runs backwards at character 3"},
        {"[[:word:]]", "unknown class name at character 2"},
        {"a ()", "an empty group at character 3"},
        {"(a b)", "within one word, but is broken at character 3"},
        {"a b)", "nothing opened at character 4"},
        {"a *b", "nothing to repeat at character 3"},
        {"a{3,2}", "a count that is not"},
        {"a | b", "no word beside it at character 3"},
        {"a \\d", "escapes no punctuation at character 3"},
        {"caf\xe9", "not UTF-8 at character 4"},
        {"\n", "a phrase without words"},
        {"a\n\nb(\n", "pattern 3: an unclosed ( at character 2"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        expect_refusal(bytes_of_string(cases[i][0]), exact, -EINVAL, cases[i][1]);
    expect_refusal(bytes_of_string("of the"), (struct words_options){.skip_stopwords = true},
                   -EINVAL, "nothing but stopwords");
    expect_refusal(bytes_of_string("a b"), (struct words_options){.word_errors = 2}, -EINVAL,
                   "at least 3 elements");
    expect_refusal(bytes_of_string("a b c"), (struct words_options){.near = 2}, -EINVAL,
                   "no room for 3");
    expect_refusal(bytes_of_string("a"), (struct words_options){.costs = {1, 0, 1}}, -EINVAL,
                   "--costs");
}

/* `count` copies of `part` match themselves, and one more is refused. */
static void expect_limit(const char *part, size_t count, struct words_options options,
                         const char *wanted)
{
    struct buffer pattern = {0}, spans = {0};
    for (size_t i = 0; i < count; i++)
        buffer_put_string(&pattern, part);
    int size = (int)pattern.size - (strlen(part) > 1);
    buffer_printf(&spans, "[%.*s]%c", size, (const char *)pattern.data, 0);
    buffer_put_u8(&pattern, 0);
    const char *text = (const char *)pattern.data;
    if (strchr(part, '\n'))
        expect_spans(text, options, "a", "[a]");
    else
        expect_spans(text, options, text, (const char *)spans.data);
    pattern.size--;
    buffer_put_string(&pattern, part);
    expect_refusal(buffer_bytes(&pattern), options, -E2BIG, wanted);
    buffer_free(&pattern);
    buffer_free(&spans);
}

static void each_limit_can_be_reached_and_not_passed(void **state)
{
    (void)state;
    expect_limit("a ", WORDS_PHRASE_MAX, exact, "at most 64 elements");
    expect_limit("a ", WORDS_PHRASE_MAX, (struct words_options){.near = WORDS_NEAR_MAX}, "64");
    expect_limit("a ", WORDS_PHRASE_MAX,
                 (struct words_options){.word_errors = WORDS_WORD_ERRORS_MAX}, "64");
    expect_limit("a\n", WORDS_ELEMENTS_MAX, exact, "more than 1024 elements");
    expect_limit("a", WORDS_POSITIONS_MAX, (struct words_options){.errors = WORDS_ERRORS_MAX},
                 "passes 63 characters");
    struct bytes two = bytes_of_string("a b");
    expect_refusal(two, (struct words_options){.errors = 17}, -E2BIG, "at most 16");
    expect_refusal(two, (struct words_options){.word_errors = 17}, -E2BIG, "at most 16");
    expect_refusal(two, (struct words_options){.near = 10001}, -E2BIG, "at most 10000");
    expect_refusal(bytes_of_string("((a{60}){60}){99999999999}"), exact, -E2BIG, "passes 63");
    expect_refusal(bytes_of_string("((((((((((((((((((((((((((((((((("), exact, -E2BIG, "32 deep");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_papers_elements_match_whole_words),
        cmocka_unit_test(errors_are_counted_in_characters),
        cmocka_unit_test(each_kind_of_error_has_its_cost),
        cmocka_unit_test(words_are_those_of_grep),
        cmocka_unit_test(a_term_matches_anywhere_in_text_without_spaces),
        cmocka_unit_test(a_mark_belongs_to_its_word_in_either_form),
        cmocka_unit_test(addresses_versions_and_names_match_as_they_stand),
        cmocka_unit_test(fixed_text_has_no_operators),
        cmocka_unit_test(folding_sees_through_accents_and_typesetting),
        cmocka_unit_test(an_extent_has_matching_words_at_both_ends),
        cmocka_unit_test(nearby_elements_each_take_a_word),
        cmocka_unit_test(the_papers_example_of_word_errors_matches),
        cmocka_unit_test(a_bad_pattern_is_refused_at_its_place),
        cmocka_unit_test(each_limit_can_be_reached_and_not_passed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
