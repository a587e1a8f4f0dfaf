#include "codec/encoder/trie.h"
#include "codec/vocab_build.h"

#include "tests/support/coding.h"
#include "tests/support/testing.h"

#include <string.h>

static void a_full_vocabulary_still_codes_new_text(void **state)
{
    (void)state;
    /* With s = 254 there are only 1,778 codewords. */
    struct vocab *vocab;
    assert_ok(vocab_create((struct dense_code){254, 2}, &vocab));
    vocab_define_link(vocab, 0, (struct vocab_link){0, VOCAB_LINK_ESCAPE_WORD});
    vocab_define_link(vocab, 1, (struct vocab_link){0, VOCAB_LINK_ESCAPE_OTHER});
    assert_ok(vocab_define_token(vocab, 2, coding_string("\n")));
    assert_ok(vocab_publish(vocab, 3));
    assert_ok(vocab_seal(vocab));

    struct random random = random_seeded(8);
    struct buffer text = {0};
    random_text(&random, 500000, &text);
    coding_awkward_text(&random, 200000, &text);
    assert_true(coding_stored_size(vocab, true, buffer_bytes(&text)) < text.size * 3 / 4);
    assert_int_equal(vocab_size(vocab), 1778);
    vocab_destroy(coding_reload(vocab));
    vocab_destroy(vocab);
    buffer_free(&text);
}

static size_t count_long_words(const struct vocab *vocab, size_t size_min)
{
    size_t count = 0;
    for (uint32_t rank = 0; rank < vocab_size(vocab); rank++) {
        struct vocab_entry entry = vocab_entry(vocab, rank);
        count += entry.kind == VOCAB_TOKEN && entry.text.size >= size_min;
    }
    return count;
}

static void the_ids_of_a_log_are_neither_trained_nor_admitted(void **state)
{
    (void)state;
    struct random random = random_seeded(9);
    struct buffer text = {0};
    coding_log_text(&random, 6000000, &text);
    struct vocab *vocab = coding_train((struct bytes){text.data, 1000000});
    coding_stored_size(vocab, true, buffer_bytes(&text));
    /* The log has 300,000 ids of four digits or more, and the short ones recur. Only the 1,296
     * that are four letters pass for words. */
    assert_in_range(count_long_words(vocab, 8), 0, 10);
    assert_in_range(count_long_words(vocab, 4), 1, 2000);
    vocab_destroy(vocab);
    buffer_free(&text);
}

static void nothing_is_admitted_unless_growth_is_asked_for(void **state)
{
    (void)state;
    struct random random = random_seeded(10);
    struct buffer text = {0};
    random_text(&random, 200000, &text);
    struct vocab *vocab = coding_train(coding_string("A first line.\n"));
    coding_stored_size(vocab, false, buffer_bytes(&text));
    assert_int_equal(vocab_size(vocab), vocab_trained_size(vocab));
    vocab_destroy(vocab);
    buffer_free(&text);
}

enum {
    LETTERS = 3,
    PHRASES = 400,
    LENGTH = 3000,
};

/* Entries over a few tokens, each spelled out as its tokens' numbers. */
struct small_vocab {
    struct vocab_link links[PHRASES];
    struct vocab_packed_shape shapes[PHRASES];
    uint32_t tokens[PHRASES][8];
};

static void make_small_vocab(struct random *random, struct small_vocab *vocab)
{
    for (uint32_t number = 0; number < LETTERS; number++) {
        vocab->links[number] = (struct vocab_link){TOKEN_CJK, VOCAB_LINK_TOKEN};
        vocab->shapes[number] = (struct vocab_packed_shape){.plain_size = 1};
        vocab->tokens[number][0] = number;
    }
    for (uint32_t number = LETTERS; number < PHRASES;) {
        uint32_t left = (uint32_t)random_below(random, number);
        uint32_t right = (uint32_t)random_below(random, number);
        size_t left_size = vocab->shapes[left].plain_size;
        size_t right_size = vocab->shapes[right].plain_size;
        if (left_size + right_size > 8)
            continue;
        vocab->links[number] = (struct vocab_link){left, right};
        vocab->shapes[number].plain_size = (uint8_t)(left_size + right_size);
        memcpy(vocab->tokens[number], vocab->tokens[left], 4 * left_size);
        memcpy(vocab->tokens[number++] + left_size, vocab->tokens[right], 4 * right_size);
    }
}

static size_t match_size(const struct small_vocab *vocab, uint32_t number, const uint32_t *tokens)
{
    size_t size = vocab->shapes[number].plain_size;
    return memcmp(vocab->tokens[number], tokens, 4 * size) == 0 ? size : 0;
}

static void the_longest_phrase_is_taken_at_every_point(void **state)
{
    (void)state;
    static struct small_vocab vocab;
    static uint32_t tokens[LENGTH + 8], work[LENGTH + 2], entries[LENGTH], firsts[LENGTH];
    struct random random = random_seeded(11);
    for (int round = 0; round < 20; round++) {
        make_small_vocab(&random, &vocab);
        struct trie trie = {0};
        uint32_t built = LETTERS + (uint32_t)random_below(&random, PHRASES - LETTERS);
        assert_ok(trie_build(&trie, vocab.links, vocab.shapes, built));
        for (uint32_t number = built; number < PHRASES; number++)
            trie_add(&trie, vocab.links, number);
        uint32_t length = 1 + (uint32_t)random_below(&random, round % 2 ? LENGTH : 40);
        for (uint32_t i = 0; i < length; i++)
            tokens[i] = (uint32_t)random_below(&random, LETTERS);

        uint32_t count = trie_parse(&trie, tokens, length, work, entries, firsts);
        size_t at = 0;
        for (uint32_t i = 0; i < count; i++) {
            size_t size = match_size(&vocab, entries[i], tokens + at);
            for (uint32_t number = 0; number < PHRASES; number++)
                assert_true(match_size(&vocab, number, tokens + at) <= size);
            assert_int_equal(firsts[i], at);
            at += size;
        }
        assert_int_equal(at, length);
        trie_free(&trie);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_full_vocabulary_still_codes_new_text),
        cmocka_unit_test(the_ids_of_a_log_are_neither_trained_nor_admitted),
        cmocka_unit_test(nothing_is_admitted_unless_growth_is_asked_for),
        cmocka_unit_test(the_longest_phrase_is_taken_at_every_point),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
