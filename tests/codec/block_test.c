#include "codec/block_format.h"
#include "codec/error.h"
#include "codec/simd/kernels.h"
#include "codec/vocab_tables.h"

#include "tests/support/coding.h"
#include "tests/support/testing.h"

#include <string.h>

struct fixture {
    struct random random;
    struct vocab *vocab;
    struct block_coder *coder;
    struct buffer text, stored;
};

static int set_up(void **state)
{
    static struct fixture fixture;
    fixture = (struct fixture){.random = random_seeded(4)};
    random_text(&fixture.random, 300000, &fixture.text);
    coding_awkward_text(&fixture.random, 30000, &fixture.text);
    fixture.vocab = coding_train(buffer_bytes(&fixture.text));
    buffer_clear(&fixture.text);
    *state = &fixture;
    return block_coder_create(&fixture.coder);
}

static int tear_down(void **state)
{
    struct fixture *fixture = *state;
    vocab_destroy(fixture->vocab);
    block_coder_destroy(fixture->coder);
    buffer_free(&fixture->text);
    buffer_free(&fixture->stored);
    return 0;
}

static struct block encode_text(struct fixture *fixture, unsigned options)
{
    return coding_round_trip(fixture->coder, fixture->vocab, options, buffer_bytes(&fixture->text),
                             &fixture->stored);
}

static struct block encode_any(struct fixture *fixture, size_t size)
{
    void (*const makers[])(struct random *, size_t, struct buffer *) = {
        random_text, random_text, coding_awkward_text, coding_log_text, random_bytes};
    buffer_clear(&fixture->text);
    makers[random_below(&fixture->random, 5)](&fixture->random, size, &fixture->text);
    return encode_text(fixture, (unsigned)random_below(&fixture->random, 4));
}

static void repeat(struct buffer *text, const char *piece, size_t size)
{
    while (text->size < size)
        buffer_put_string(text, piece);
    text->size = size;
}

static void any_bytes_of_any_size_read_back(void **state)
{
    struct fixture *fixture = *state;
    for (size_t size = 1; size <= 600; size++)
        encode_any(fixture, size);
    for (size_t round = 0; round < 40; round++)
        encode_any(fixture, BLOCK_PLAIN_MAX - round % 4);
}

static void one_piece_repeated_to_fill_a_block_reads_back(void **state)
{
    struct fixture *fixture = *state;
    const char *const pieces[] = {"a", " ",   "\n", "a ",    "q~",  "北",
                                  "é", "~\n", "—",  "\xE9 ", "龘\n"};
    for (size_t i = 0; i < sizeof pieces / sizeof *pieces; i++) {
        buffer_clear(&fixture->text);
        repeat(&fixture->text, pieces[i], BLOCK_PLAIN_MAX);
        for (int round = 0; round < 10; round++)
            encode_text(fixture, round == 0 ? 0 : round < 9 ? BLOCK_GROW : BLOCK_THOROUGH);
        assert_in_range(fixture->stored.size, 1, BLOCK_PLAIN_MAX / 50);
    }
}

static void the_optimal_parse_is_never_longer_and_mostly_shorter(void **state)
{
    struct fixture *fixture = *state;
    size_t shorter = 0;
    for (int round = 0; round < 20; round++) {
        buffer_clear(&fixture->text);
        random_text(&fixture->random, 30000, &fixture->text);
        size_t greedy = encode_text(fixture, 0).payload.size;
        size_t optimal = encode_text(fixture, BLOCK_THOROUGH).payload.size;
        assert_in_range(optimal, 1, greedy);
        shorter += optimal < greedy;
    }
    assert_in_range(shorter, 15, 20);
}

static void check_range(struct fixture *fixture, const struct block *block, size_t from,
                        size_t size)
{
    uint8_t *out = malloc(size + 1);
    assert_non_null(out);
    out[size] = 0xAA;
    assert_ok(
        block_decode(fixture->coder, fixture->vocab, block, (uint32_t)from, (uint32_t)size, out));
    assert_ok(memcmp(out, fixture->text.data + from, size));
    assert_int_equal(out[size], 0xAA);
    free(out);
}

static void every_range_equals_the_slice_under_every_kernel(void **state)
{
    struct fixture *fixture = *state;
    for (enum kernel_level level = 0; level < KERNEL_LEVELS && kernels_force(level); level++) {
        for (int round = 0; round < 12; round++) {
            size_t size = round < 3 ? 4000 : 1 + random_below(&fixture->random, BLOCK_PLAIN_MAX);
            struct block block = encode_any(fixture, size);
            for (size_t from = 0; round < 3 && from < size; from++)
                check_range(fixture, &block, from, 1);
            for (int range = 0; range < 40; range++) {
                size_t from = random_below(&fixture->random, size + 1);
                check_range(fixture, &block, from, random_below(&fixture->random, size - from + 1));
            }
        }
    }
}

static void a_range_needs_only_the_codewords_around_it(void **state)
{
    struct fixture *fixture = *state;
    random_text(&fixture->random, BLOCK_PLAIN_MAX, &fixture->text);
    struct block block = encode_text(fixture, 0);
    uint8_t *coded = fixture->stored.data + (block.payload.data - fixture->stored.data);
    size_t two_fifths = block.payload.size / 5 * 2;
    memset(coded, 0, two_fifths);
    memset(coded + block.payload.size - two_fifths, 0, two_fifths);
    check_range(fixture, &block, BLOCK_PLAIN_MAX / 2 - 2048, 4096);
}

/* Moves past one codeword, by its shape alone. */
static void advance(const struct vocab *vocab, const struct block *block, struct bytes *spelled,
                    struct block_position *at)
{
    uint64_t rank;
    at->coded_offset +=
        (uint32_t)dense_decode(vocab_code(vocab), block->payload.data + at->coded_offset, 3, &rank);
    struct vocab_packed_shape shape = vocab_tables(vocab)->shapes[rank];
    at->plain_offset +=
        shape.plain_size + (uint32_t)(at->after_word && (shape.flags & VOCAB_STARTS_WORD));
    at->newlines += shape.newlines;
    at->spelled_count += shape.escapes;
    at->after_word = shape.flags & VOCAB_ENDS_WORD;
    for (unsigned i = 0; i < shape.escapes; spelled->data++) {
        i += *spelled->data == '\n';
        at->plain_offset += *spelled->data != '\n';
    }
}

static void steps_agree_with_a_walk_over_the_codewords(void **state)
{
    struct fixture *fixture = *state;
    random_text(&fixture->random, 50000, &fixture->text);
    coding_awkward_text(&fixture->random, 10000, &fixture->text);
    struct block block = encode_text(fixture, 0);
    struct bytes spelled;
    assert_ok(block_spelled(fixture->coder, &block, &spelled));
    struct block_position at = {0};
    size_t steps = 0;
    for (; at.coded_offset < block.payload.size; advance(fixture->vocab, &block, &spelled, &at)) {
        struct block_position step;
        assert_ok(block_step_before(&block, vocab_code(fixture->vocab), at.coded_offset, &step));
        assert_in_range(at.coded_offset - step.coded_offset, 0, BLOCK_STEP + 1);
        if (step.coded_offset < at.coded_offset)
            continue;
        steps++;
        assert_int_equal(step.plain_offset, at.plain_offset);
        assert_int_equal(step.newlines, at.newlines);
        assert_int_equal(step.spelled_count, at.spelled_count);
        assert_int_equal(step.after_word, at.after_word);
    }
    assert_int_equal(steps, 1 + block_step_count(block.payload.size));
    assert_int_equal(at.newlines, block.newlines);
    assert_int_equal(at.spelled_count, block.spelled_count);
    assert_true(block.spelled_count > 0);
}

static void a_short_line_is_dense_with_three_bytes_of_header(void **state)
{
    struct fixture *fixture = *state;
    buffer_put_string(&fixture->text, "Nobody here has yet seen any of these fourteen words, "
                                      "which fill a short line.\n");
    assert_int_equal(encode_text(fixture, 0).kind, BLOCK_DENSE);
    struct block block = encode_text(fixture, BLOCK_GROW);
    assert_int_equal(block.kind, BLOCK_DENSE);
    assert_int_equal(fixture->stored.size, block.payload.size + 3);
    assert_in_range(fixture->stored.size, 1, fixture->text.size * 2 / 3);
}

static void expect_not_text(struct fixture *fixture, enum block_kind kind)
{
    uint32_t size = vocab_size(fixture->vocab);
    assert_false(block_is_text(buffer_bytes(&fixture->text)));
    assert_int_equal(encode_text(fixture, BLOCK_GROW).kind, kind);
    assert_in_range(fixture->stored.size, 1, fixture->text.size + 1);
    assert_int_equal(vocab_size(fixture->vocab), size);
    buffer_clear(&fixture->text);
}

/* Words of six letters from a script, in UTF-16 of either byte order. */
static void put_utf16(struct fixture *fixture, unsigned first, unsigned letters, bool spaces)
{
    unsigned shift = 8 * (unsigned)random_below(&fixture->random, 2);
    for (size_t i = 1; i <= 8000; i++) {
        size_t unit = first + random_below(&fixture->random, letters);
        unit = i % 70 == 0 ? '\n' : spaces && i % 7 == 0 ? ' ' : unit;
        buffer_put_u8(&fixture->text, (uint8_t)(unit >> shift));
        buffer_put_u8(&fixture->text, (uint8_t)(unit >> (8 - shift)));
    }
}

static void what_is_not_text_leaves_the_vocabulary_alone(void **state)
{
    struct fixture *fixture = *state;
    for (size_t size = 256; size <= BLOCK_PLAIN_MAX; size *= 2) {
        random_bytes(&fixture->random, size, &fixture->text);
        expect_not_text(fixture, BLOCK_RAW);
    }
    put_utf16(fixture, 'a', 26, true);
    expect_not_text(fixture, BLOCK_ZSTD);
    put_utf16(fixture, 0x430, 32, true);
    expect_not_text(fixture, BLOCK_ZSTD);
    put_utf16(fixture, 0x3041, 83, false);
    expect_not_text(fixture, BLOCK_ZSTD);
    put_utf16(fixture, 0x4E00, 2000, false);
    expect_not_text(fixture, BLOCK_ZSTD);
    repeat(&fixture->text, "\x93\xFA\x96\x7B\x8C\xEA\x82\xCC\x95\xB6\x81\x42",
           6000); /* Shift-JIS */
    expect_not_text(fixture, BLOCK_ZSTD);
}

static void eight_bit_encodings_and_a_stray_nul_are_text(void **state)
{
    struct fixture *fixture = *state;
    const char *const lines[] = {"Le caf\xE9 ferm\xE9 \xE0 No\xEBl.\n",
                                 "\x93Quoted\x94 \x96 and dashed\x85\r\n",
                                 "\xF3\xCC\xCF\xD7\xCF \xDA\xC1 \xD3\xCC\xCF\xD7\xCF\xCD.\n",
                                 "\x1B[31mred\x1B[0m and b\bbo\bol\bld\bd\f\n"};
    for (size_t i = 0; i < sizeof lines / sizeof *lines; i++) {
        buffer_clear(&fixture->text);
        repeat(&fixture->text, lines[i], 9000);
        fixture->text.data[4000] = 0;
        assert_int_equal(encode_text(fixture, BLOCK_GROW).kind, BLOCK_DENSE);
    }
}

static void without_a_vocabulary_text_goes_under_zstd(void **state)
{
    struct fixture *fixture = *state;
    random_text(&fixture->random, 9000, &fixture->text);
    struct block block = coding_round_trip(fixture->coder, NULL, true, buffer_bytes(&fixture->text),
                                           &fixture->stored);
    assert_int_equal(block.kind, BLOCK_ZSTD);
}

static void blocks_end_at_a_line_or_else_a_word_or_else_a_character(void **state)
{
    struct buffer *text = &((struct fixture *)*state)->text;
    repeat(text, "北", 3 * 30000);
    assert_int_equal(block_cut(buffer_bytes(text)), BLOCK_PLAIN_MAX - 1);
    buffer_clear(text);
    buffer_put_u8(text, 'a');
    repeat(text, "я", 70001);
    assert_int_equal(block_cut(buffer_bytes(text)), BLOCK_PLAIN_MAX - 1);
    text->data[65001] = text->data[65002] = ' ';
    assert_int_equal(block_cut(buffer_bytes(text)), 65002);
    text->data[0] = '\n';
    assert_int_equal(block_cut(buffer_bytes(text)), 1);
    assert_int_equal(block_cut((struct bytes){text->data, BLOCK_PLAIN_MAX}), BLOCK_PLAIN_MAX);
}

static int parse_and_decode(struct fixture *fixture, size_t stored_size)
{
    static uint8_t out[BLOCK_PLAIN_MAX];
    struct block block;
    int result = block_parse((struct bytes){fixture->stored.data, stored_size}, &block);
    return result ? result
                  : block_decode(fixture->coder, fixture->vocab, &block, 0, block.plain_size, out);
}

static void a_block_cut_short_is_damaged_and_a_changed_one_does_no_harm(void **state)
{
    struct fixture *fixture = *state;
    random_text(&fixture->random, 4000, &fixture->text);
    assert_int_equal(encode_text(fixture, 0).spelled_form, SPELLED_PACKED);
    struct buffer *stored = &fixture->stored;
    size_t refused = 0;
    for (size_t at = 0; at < stored->size; at++) {
        assert_code(parse_and_decode(fixture, at), -EDAMAGED);
        uint8_t change = (uint8_t)(1 + random_below(&fixture->random, 255));
        stored->data[at] ^= change;
        int result = parse_and_decode(fixture, stored->size);
        assert_true(result == 0 || result == -EDAMAGED);
        refused += result != 0;
        stored->data[at] ^= change;
    }
    assert_true(refused > stored->size / 2);
    assert_ok(parse_and_decode(fixture, stored->size));
}

#define BLOCK_TEST(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        BLOCK_TEST(any_bytes_of_any_size_read_back),
        BLOCK_TEST(one_piece_repeated_to_fill_a_block_reads_back),
        BLOCK_TEST(the_optimal_parse_is_never_longer_and_mostly_shorter),
        BLOCK_TEST(every_range_equals_the_slice_under_every_kernel),
        BLOCK_TEST(a_range_needs_only_the_codewords_around_it),
        BLOCK_TEST(steps_agree_with_a_walk_over_the_codewords),
        BLOCK_TEST(a_short_line_is_dense_with_three_bytes_of_header),
        BLOCK_TEST(what_is_not_text_leaves_the_vocabulary_alone),
        BLOCK_TEST(eight_bit_encodings_and_a_stray_nul_are_text),
        BLOCK_TEST(without_a_vocabulary_text_goes_under_zstd),
        BLOCK_TEST(blocks_end_at_a_line_or_else_a_word_or_else_a_character),
        BLOCK_TEST(a_block_cut_short_is_damaged_and_a_changed_one_does_no_harm),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
