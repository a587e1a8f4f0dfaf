/* The passes of the encoder, each under every kernel and against a plain way of doing its job. */
#include "codec/encoder/codewords.h"
#include "codec/encoder/token_map.h"
#include "codec/encoder/trie.h"
#include "codec/simd/kernels.h"

#include "tests/support/coding.h"
#include "tests/support/testing.h"

#include <string.h>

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

static void check_parse(const struct trie *trie, const struct small_vocab *vocab, uint32_t *tokens,
                        uint32_t length)
{
    static uint32_t work[LENGTH + TRIE_PARSE_SLACK], entries[LENGTH], firsts[LENGTH];
    uint32_t count = trie_parse(trie, tokens, length, work, entries, firsts);
    size_t at = 0;
    for (uint32_t i = 0; i < count; i++) {
        size_t size = match_size(vocab, entries[i], tokens + at);
        for (uint32_t number = 0; number < PHRASES; number++)
            assert_true(match_size(vocab, number, tokens + at) <= size);
        assert_int_equal(firsts[i], at);
        at += size;
    }
    assert_int_equal(at, length);
}

static void the_longest_phrase_is_taken_at_every_point(void **state)
{
    (void)state;
    static struct small_vocab vocab;
    static uint32_t tokens[LENGTH + 8];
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
        for (enum kernel_level level = 0; level < KERNEL_LEVELS && kernels_force(level); level++)
            check_parse(&trie, &vocab, tokens, length);
        trie_free(&trie);
    }
}

/* Words of every size up to TOKEN_SIZE_MAX and beyond, most of which differ in one letter. */
static void put_similar_words(struct random *random, struct buffer *text)
{
    while (text->size < BLOCK_PLAIN_MAX) {
        size_t size = 1 + random_below(random, random_below(random, 8) ? 34 : TOKEN_SIZE_MAX + 4);
        size_t odd_one = random_below(random, size);
        for (size_t i = 0; i < size; i++)
            buffer_put_u8(text, (uint8_t)('a' + (i == odd_one ? random_below(random, 8) : 0)));
        buffer_put_u8(text, ' ');
    }
    text->size = BLOCK_PLAIN_MAX;
}

static void a_token_is_found_only_if_every_byte_of_it_was_added(void **state)
{
    (void)state;
    static struct tokenizer tokenizer;
    static uint32_t wanted[TOKEN_LIST_SIZE], numbers[TOKEN_LIST_SIZE], unknown[TOKEN_LIST_SIZE];
    struct random random = random_seeded(13);
    struct buffer text = {0};
    put_similar_words(&random, &text);
    tokenizer_run(&tokenizer, buffer_bytes(&text));
    struct token_map map = {.long_text = tokenizer.text};
    assert_ok(token_map_reserve(&map, tokenizer.count / 2));
    for (uint32_t i = 0; i < tokenizer.count; i++) {
        struct bytes token = tokenizer_token(&tokenizer, i);
        uint32_t first = 0;
        while (!bytes_equal(tokenizer_token(&tokenizer, first), token))
            first++;
        wanted[i] = first % 2 || token.size > TOKEN_SIZE_MAX ? TOKEN_MAP_UNKNOWN : first;
        if (wanted[i] == i)
            token_map_add(&map, token, tokenizer.starts[i], i);
    }
    for (enum kernel_level level = 0; level < KERNEL_LEVELS && kernels_force(level); level++) {
        uint32_t unknown_count = token_map_find_all(&map, &tokenizer, numbers, unknown);
        uint32_t listed = 0;
        for (uint32_t i = 0; i < tokenizer.count; i++) {
            assert_int_equal(numbers[i], wanted[i]);
            assert_int_equal(token_map_find(&map, tokenizer_token(&tokenizer, i)), wanted[i]);
            if (wanted[i] == TOKEN_MAP_UNKNOWN)
                assert_int_equal(unknown[listed++], i);
        }
        assert_int_equal(unknown_count, listed);
    }
    token_map_free(&map);
    buffer_free(&text);
}

static void check_codewords(struct dense_code code, const uint32_t *ranks, uint32_t count)
{
    static struct codewords codewords;
    codewords_write(code, ranks, count, &codewords);
    size_t size = 0;
    for (uint32_t i = 0, steps = 0; i < count; i++) {
        uint8_t digits[DENSE_CODEWORD_MAX];
        size_t length = dense_encode(code, ranks[i], digits);
        assert_memory_equal(codewords.bytes + size, digits, length);
        size += length;
        if (steps < block_step_count(size))
            assert_int_equal(codewords.holders[steps++], i);
    }
    assert_int_equal(codewords.size, size);
}

static void ranks_become_their_codewords_for_every_s(void **state)
{
    (void)state;
    static uint32_t ranks[LENGTH];
    struct random random = random_seeded(14);
    for (uint32_t s = 1; s <= 255; s++) {
        struct dense_code code = {s, 256 - s};
        uint32_t count = 1 + (uint32_t)random_below(&random, LENGTH);
        for (uint32_t i = 0; i < count; i++) {
            uint64_t end = dense_capacity(code, 1 + (unsigned)random_below(&random, 3));
            ranks[i] = (uint32_t)(i % 8 ? random_below(&random, end) : end - 1);
        }
        for (enum kernel_level level = 0; level < KERNEL_LEVELS && kernels_force(level); level++)
            check_codewords(code, ranks, count);
    }
}

/* Trains on the start of the text, and encodes it all with growth, in blocks of many sizes. */
static void put_vocab_and_blocks(struct bytes text, struct buffer *out)
{
    struct random random = random_seeded(15);
    struct vocab *vocab = coding_train((struct bytes){text.data, text.size / 4});
    struct block_coder *coder;
    assert_ok(block_coder_create(&coder));
    for (size_t at = 0, size; at < text.size; at += size) {
        size = 1 + random_below(&random, BLOCK_PLAIN_MAX >> random_below(&random, 12));
        size = size < text.size - at ? size : text.size - at;
        assert_ok(block_encode(coder, vocab, true, (struct bytes){text.data + at, size}, out));
    }
    assert_ok(vocab_save(vocab, out));
    assert_ok(vocab_save_growth(vocab, vocab_trained_size(vocab), vocab_size(vocab), out));
    block_coder_destroy(coder);
    vocab_destroy(vocab);
}

static void every_kernel_stores_the_same_bytes(void **state)
{
    (void)state;
    struct random random = random_seeded(16);
    struct buffer text = {0}, stored[KERNEL_LEVELS] = {0};
    for (int round = 0; round < 8; round++) {
        random_text(&random, 200000, &text);
        coding_awkward_text(&random, 30000, &text);
        coding_log_text(&random, 30000, &text);
    }
    for (enum kernel_level level = 0; level < KERNEL_LEVELS && kernels_force(level); level++) {
        put_vocab_and_blocks(buffer_bytes(&text), &stored[level]);
        assert_true(bytes_equal(buffer_bytes(&stored[level]), buffer_bytes(&stored[0])));
    }
    for (size_t level = 0; level < KERNEL_LEVELS; level++)
        buffer_free(&stored[level]);
    buffer_free(&text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_longest_phrase_is_taken_at_every_point),
        cmocka_unit_test(a_token_is_found_only_if_every_byte_of_it_was_added),
        cmocka_unit_test(ranks_become_their_codewords_for_every_s),
        cmocka_unit_test(every_kernel_stores_the_same_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
