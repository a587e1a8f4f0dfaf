/* Reading a file through its pieces. */
#include "tests/support/built_file.h"
#include "tests/support/testing.h"

#include <string.h>

static size_t count_plainly(const uint8_t *text, size_t size)
{
    size_t count = 0;
    for (size_t i = 0; i < size; i++)
        count += text[i] == '\n';
    return count;
}

static void check_range(struct block_coder *coder, const struct text_file *file,
                        const uint8_t *plain, size_t from, size_t size)
{
    uint8_t *out = malloc(size + 1);
    uint64_t newlines;
    assert_ok(text_read(coder, file, from, size, out));
    assert_memory_equal(out, plain + from, size);
    assert_ok(text_count_newlines(coder, file, from, from + size, &newlines));
    assert_int_equal(newlines, count_plainly(plain + from, size));
    assert_int_equal(text_starts_line(coder, file, from), from == 0 || plain[from - 1] == '\n');
    free(out);
}

static void every_range_equals_the_slice(void **state)
{
    enum {
        PARTS = 8,
        PART_SIZE = 20000,
        HOLE_SIZE = 700
    };
    (void)state;
    struct random random = random_seeded(1);
    struct buffer plain = {0};
    random_text(&random, PARTS * PART_SIZE, &plain);
    struct vocab *vocab = built_file_train(buffer_bytes(&plain));
    struct built_file file = {0};
    for (uint8_t *part = plain.data; part < plain.data + plain.size; part += PART_SIZE) {
        built_file_add_edited(&file, &random, vocab, (struct bytes){part, PART_SIZE - HOLE_SIZE});
        built_file_add_hole(&file, HOLE_SIZE);
        memset(part + PART_SIZE - HOLE_SIZE, 0, HOLE_SIZE);
    }
    struct block_coder *coder;
    assert_ok(block_coder_create(&coder));
    for (size_t i = 0; i < 2000; i++) {
        size_t from = i < file.text.piece_count ? file.pieces[i].plain_offset
                                                : random_below(&random, plain.size + 1);
        size_t size = random_below(&random, (size_t)1 << random_below(&random, 17));
        check_range(coder, &file.text, plain.data, from,
                    size < plain.size - from ? size : plain.size - from);
    }
    block_coder_destroy(coder);
    built_file_free(&file);
    vocab_destroy(vocab);
    buffer_free(&plain);
}

static void a_block_that_fails_a_check_is_damaged(void **state)
{
    (void)state;
    struct built_file file = {0};
    struct block block;
    built_file_add_text(&file, NULL, false, (struct bytes){(const uint8_t *)"one\ntwo\n", 8}, 4);
    assert_ok(text_block_open(file.pieces[0].block, &block));
    built_file_damage(&file, 0);
    assert_code(text_block_open(file.pieces[0].block, &block), -EDAMAGED);
    file.pieces[1].block->plain_size++;
    assert_code(text_block_open(file.pieces[1].block, &block), -EDAMAGED);
    built_file_free(&file);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_range_equals_the_slice),
        cmocka_unit_test(a_block_that_fails_a_check_is_damaged),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
