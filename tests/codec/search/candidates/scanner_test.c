/* The scanner's parts, each against a plain definition. */
#include "codec/search/bloom/filter.h"
#include "codec/search/candidates/needles.h"
#include "codec/search/candidates/scanner.h"
#include "codec/vocab_tables.h"
#include "tests/support/coding.h"
#include "tests/support/testing.h"

#include <string.h>

static void put_term(const struct term *term, struct buffer *out)
{
    static const char *const edges[] = {"", "~", "|"};
    buffer_printf(out, "%s%.*s%s", edges[term->left], (int)term->text.size, term->text.data,
                  edges[term->right]);
}

/* Probes are parted by " & " and terms by " / ". A bar is a token's edge, a tilde a word's. */
static void expect_probes(const char *literal, bool bounded, const char *expected)
{
    struct need need = {.kind = NEED_LITERAL,
                        .literal = {bytes_of_string(literal), false, bounded, bounded}};
    struct probes probes;
    struct buffer out = {0};
    assert_ok(probes_create(&need, &probes));
    for (size_t i = 0; i < probes.count; i++) {
        for (size_t j = 0; j < probes.items[i].term_count; j++) {
            buffer_put_string(&out, j ? " / " : i ? " & " : "");
            put_term(&probes.items[i].terms[j], &out);
        }
    }
    buffer_put_u8(&out, 0);
    assert_string_equal(out.data, expected);
    buffer_free(&out);
    probes_free(&probes);
}

static void literals_are_cut_as_text_is(void **state)
{
    (void)state;
    expect_probes("cat", false, "cat");
    expect_probes("cat", true, "~cat~");
    expect_probes("he cat s", false, "|cat| & he| & |s");
    expect_probes("北京", false, "|北| & |京|");
    expect_probes("a->b", false, "a| & |b & |-| / |->|");
    expect_probes(" ", false, "");
    expect_probes("\xa9t\xc3", true, "t");
    expect_probes("\xa9", false, "\xa9");
}

struct occurrences {
    const struct bytes *strings;
    struct bytes text;
    size_t count, last_end;
};

static int note_occurrence(void *context, size_t index, size_t offset)
{
    struct occurrences *found = context;
    size_t end = offset + found->strings[index].size;
    assert_true(end >= found->last_end && end <= found->text.size);
    assert_memory_equal(found->text.data + offset, found->strings[index].data, end - offset);
    found->last_end = end;
    found->count++;
    return 0;
}

static size_t count_plainly(struct bytes text, struct bytes string)
{
    size_t count = 0;
    for (const uint8_t *at = text.data, *end = at + text.size;
         (at = memmem(at, (size_t)(end - at), string.data, string.size)); at++)
        count++;
    return count;
}

static void needles_find_every_occurrence(void **state)
{
    (void)state;
    struct random random = random_seeded(1);
    struct buffer text = {0};
    random_text(&random, 13000, &text);
    for (size_t round = 0; round < 150; round++) {
        kernels_force((enum kernel_level)(round % KERNEL_LEVELS));
        struct bytes strings[256];
        size_t count = (size_t)1 << random_below(&random, 9),
               shortest = 1 + random_below(&random, 9);
        size_t expected = 0;
        for (size_t i = 0; i < count; i++) {
            size_t size = shortest + random_below(&random, (size_t)1 << random_below(&random, 7));
            strings[i] = (struct bytes){
                text.data + (i ? random_below(&random, text.size - size) : round % 3), size};
            expected += count_plainly(buffer_bytes(&text), strings[i]);
        }
        struct needles *needles;
        struct occurrences found = {strings, buffer_bytes(&text), 0, 0};
        assert_ok(needles_create(strings, count, &needles));
        assert_ok(needles_find(needles, found.text, note_occurrence, &found));
        assert_int_equal(found.count, expected);
        needles_destroy(needles);
    }
    buffer_free(&text);
}

static uint32_t random_rank(struct random *random, uint32_t bound)
{
    return (uint32_t)random_below(random, (size_t)2 << random_below(random, 21)) % bound;
}

static void make_set(struct random *random, struct rank_set *set)
{
    uint32_t s = 100 + (uint32_t)random_below(random, 130);
    *set = (struct rank_set){.code = {s, 256 - s}, .shares = {1e-3, 1e-4, 1e-6}};
    set->universe =
        1 + random_rank(random, (uint32_t)dense_capacity(set->code, DENSE_CODEWORD_MAX));
    set->bits = calloc(set->universe / 64 + 1, sizeof *set->bits);
    set->marks = malloc(set->universe);
    for (size_t n = (size_t)1 << random_below(random, 17); n > 0; n--) {
        uint32_t rank = n % 2 ? random_rank(random, set->universe)
                              : (uint32_t)random_below(random, set->universe);
        assert_true(rank_set_add(set, rank, MARK_ALL) >= 0);
    }
}

static void check_scan(struct random *random, const struct rank_set *set, bool with_newer)
{
    enum {
        CODEWORDS = 2000,
        ROOM = CODEWORDS * DENSE_CODEWORD_MAX + KERNEL_SLACK
    };
    uint8_t coded[ROOM];
    uint16_t expected[ROOM], ends[ROOM];
    size_t size = 0, count = 0, newer_at = with_newer ? random_below(random, CODEWORDS) : CODEWORDS;
    uint32_t room = (uint32_t)dense_capacity(set->code, DENSE_CODEWORD_MAX) - set->universe;
    if (!set->members)
        fail_now("the set is empty");
    for (size_t i = 0; i < CODEWORDS; i++) {
        uint32_t rank = random_below(random, 8) ? random_rank(random, set->universe)
                                                : set->members[random_below(random, set->count)];
        if (i == newer_at && room)
            rank = set->universe + random_rank(random, room);
        size += dense_encode(set->code, rank, coded + size);
        if (rank_set_has(set, rank))
            expected[count++] = (uint16_t)(size - 1);
    }
    struct byte_filter filter;
    assert_ok(codeword_filter_fit(set, &filter, &(double){0}));
    assert_int_equal(codeword_scan(set, &filter, (struct bytes){coded, size}, ends), count);
    assert_memory_equal(ends, expected, count * sizeof *ends);
    codeword_filter_fit_newer(set, &filter);
    assert_int_equal(codeword_scan_finds_newer(set, &filter, (struct bytes){coded, size}, ends),
                     with_newer && room);
}

static void a_scan_finds_just_the_codewords_of_its_set(void **state)
{
    (void)state;
    struct random random = random_seeded(2);
    for (size_t round = 0; round < 200; round++) {
        struct rank_set set;
        make_set(&random, &set);
        for (enum kernel_level level = 0; level < KERNEL_LEVELS && kernels_force(level); level++)
            check_scan(&random, &set, round % 2);
        rank_set_free(&set);
    }
}

static void look_up(const struct vocab *vocab, struct bytes literal, struct rank_set *set)
{
    struct need need = {.kind = NEED_LITERAL, .literal = {literal, false, false, false}};
    struct probes probes;
    assert_ok(probes_create(&need, &probes));
    assert_ok(rank_set_init(set, vocab));
    assert_ok(lexicon_add_tokens(vocab, &probes.items[0], set));
    assert_ok(lexicon_add_phrases(vocab, 1e9, set));
    probes_free(&probes);
}

static void a_fresh_lexicon_and_a_prepared_one_find_the_entries_with_a_letter(void **state)
{
    (void)state;
    struct random random = random_seeded(5);
    struct buffer text = {0};
    random_text(&random, 200000, &text);
    coding_log_text(&random, 50000, &text);
    struct vocab *prepared = coding_train(buffer_bytes(&text));
    lexicon_prepare(prepared);
    for (int code = 'a'; code <= 'z'; code++) {
        const uint8_t letter = (uint8_t)code;
        struct vocab *fresh = coding_reload(prepared);
        struct rank_set swept, followed;
        look_up(fresh, (struct bytes){&letter, 1}, &swept);
        look_up(prepared, (struct bytes){&letter, 1}, &followed);
        for (uint32_t rank = 0; rank < vocab_size(fresh); rank++) {
            struct bytes entry = vocab_text(vocab_tables(prepared), rank);
            assert_int_equal(rank_set_has(&swept, rank),
                             memchr(entry.data, letter, entry.size) != NULL);
            assert_int_equal(rank_set_marks(&swept, rank), rank_set_marks(&followed, rank));
        }
        rank_set_free(&swept);
        rank_set_free(&followed);
        vocab_destroy(fresh);
    }
    vocab_destroy(prepared);
    buffer_free(&text);
}

static void folding_keeps_tokens_in_place(void **state)
{
    (void)state;
    struct bytes text =
        bytes_of_string("Kelvin_\u212a\n\u017fTOP\nМОСКВА\n\xc9Z\nPLAIN_ASCII_@[`{\n");
    uint8_t folded[100] = {0};
    term_fold_tokens(text, folded);
    assert_string_equal(folded, "kelvin_k\n\n\nstop\n\nмосква\n\xc9z\nplain_ascii_@[`{\n");
}

static bool rules_out(const bloom_slot *slot, struct term term)
{
    struct bloom_query *query;
    assert_ok(bloom_query_create(&term, 1, &query));
    bool ruled_out = bloom_filter_rules_out(slot, query);
    bloom_query_destroy(query);
    return ruled_out;
}

static struct bytes make_ids(struct random *random, size_t count, struct buffer *out)
{
    for (size_t i = 0; i < count; i++)
        buffer_printf(out, "%012llx\n", (unsigned long long)random_next(random) >> 16);
    return buffer_bytes(out);
}

/* Part of a token, with the edges that it has there. */
static struct term cut_term(struct random *random, const uint8_t *token, size_t size)
{
    size_t start = random_below(random, size), length = 1 + random_below(random, size - start);
    return (struct term){.text = {token + start, length},
                         .left = start ? TERM_EDGE_FREE : TERM_EDGE_TOKEN,
                         .right = start + length < size ? TERM_EDGE_FREE : TERM_EDGE_WORD};
}

static void a_bloom_filter_of_any_size_rules_out_only_what_is_absent(void **state)
{
    (void)state;
    struct random random = random_seeded(3);
    struct buffer present = {0}, absent = {0}, scratch = {0};
    struct bytes ids = make_ids(&random, 1000, &present);
    make_ids(&random, 1000, &absent);
    for (uint64_t lists = 1; lists <= 1 << 20; lists *= 2) {
        bloom_slot slot = 0;
        struct bloom_budget budget = {.expected = lists * ids.size};
        bloom_filter_attach(&slot, &budget, ids, ids.size, &scratch);
        size_t ruled_out = 0;
        for (size_t i = 0; i < 1000; i++) {
            struct term term = cut_term(&random, present.data + 13 * i, 12);
            term.fold_case = i % 2;
            assert_false(rules_out(&slot, term));
            ruled_out += rules_out(&slot, (struct term){.text = {absent.data + 13 * i, 12}});
        }
        assert_in_range(ruled_out, lists == 1 ? 990 : 900, 1000);
        bloom_filter_detach(&slot);
    }
    buffer_free(&present);
    buffer_free(&absent);
    buffer_free(&scratch);
}

static void a_bloom_filter_tells_case_only_when_asked(void **state)
{
    (void)state;
    struct buffer scratch = {0};
    bloom_slot slot = 0;
    assert_false(bloom_filter_was_wanted(&slot));
    assert_true(bloom_filter_was_wanted(&slot));
    assert_false(rules_out(&slot, (struct term){.text = bytes_of_string("absent")}));
    bloom_filter_attach(&slot, NULL, bytes_of_string("HARPOON\nМОСКВА\n\u212aelvin\n"), 1,
                        &scratch);
    static const char *const words[] = {"harpoon", "москва", "kelvin"};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        assert_false(rules_out(&slot, (struct term){bytes_of_string(words[i]), TERM_EDGE_TOKEN,
                                                    TERM_EDGE_TOKEN, .fold_case = true}));
    assert_false(rules_out(&slot, (struct term){.text = bytes_of_string("ОСКВ")}));
    assert_true(rules_out(&slot, (struct term){.text = bytes_of_string("absent")}));
    bloom_filter_detach(&slot);
    bloom_filter_attach(&slot, NULL, bytes_of_string("HARPOON\n"), 1, &scratch);
    assert_false(
        rules_out(&slot, (struct term){.text = bytes_of_string("harpoon"), .fold_case = true}));
    assert_true(rules_out(&slot, (struct term){.text = bytes_of_string("harpoon")}));
    bloom_filter_detach(&slot);
    buffer_free(&scratch);
}

/* Makes filters for lists that want twice the budget, and returns the percentage that got one. */
static size_t percent_with_filter(bool announced)
{
    enum {
        LISTS = 16000
    };
    struct random random = random_seeded(4);
    struct buffer text = {0}, scratch = {0};
    struct bytes ids = make_ids(&random, 1000, &text);
    bloom_slot *slots = calloc(LISTS, sizeof *slots);
    size_t count = 0;
    struct bloom_budget budget = {.expected = announced ? LISTS * ids.size : 0};
    for (size_t i = 0; i < LISTS; i++) {
        bloom_filter_attach(&slots[i], &budget, ids, ids.size, &scratch);
        count += rules_out(&slots[i], (struct term){.text = bytes_of_string("no_such_word")});
    }
    assert_in_range(budget.used, BLOOM_BUDGET * 9 / 10, BLOOM_BUDGET);
    for (size_t i = 0; i < LISTS; i++)
        bloom_filter_detach(&slots[i]);
    assert_int_equal(budget.used, 0);
    free(slots);
    buffer_free(&text);
    buffer_free(&scratch);
    return 100 * count / LISTS;
}

static void the_budget_is_kept_and_spread_over_the_lists_expected(void **state)
{
    (void)state;
    assert_in_range(percent_with_filter(false), 30, 70);
    assert_in_range(percent_with_filter(true), 99, 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(literals_are_cut_as_text_is),
        cmocka_unit_test(needles_find_every_occurrence),
        cmocka_unit_test(a_scan_finds_just_the_codewords_of_its_set),
        cmocka_unit_test(a_fresh_lexicon_and_a_prepared_one_find_the_entries_with_a_letter),
        cmocka_unit_test(folding_keeps_tokens_in_place),
        cmocka_unit_test(a_bloom_filter_of_any_size_rules_out_only_what_is_absent),
        cmocka_unit_test(a_bloom_filter_tells_case_only_when_asked),
        cmocka_unit_test(the_budget_is_kept_and_spread_over_the_lists_expected),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
