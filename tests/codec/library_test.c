#include "codec/public/scdc.h"

#include "tests/support/random.h"
#include "tests/support/testing.h"

#include <string.h>

static struct scdc_vocab *train(const void *text, size_t size)
{
    struct scdc_trainer *trainer;
    struct scdc_vocab *vocab;
    assert_ok(scdc_trainer_create(&trainer));
    assert_ok(scdc_trainer_add(trainer, text, size));
    assert_ok(scdc_trainer_finish(trainer, &vocab));
    assert_code(scdc_trainer_finish(trainer, &vocab), -EINVAL);
    scdc_trainer_destroy(trainer);
    return vocab;
}

static void blocks_decode_by_range_with_a_saved_vocabulary(void **state)
{
    (void)state;
    static uint8_t block[SCDC_ENCODE_BOUND(SCDC_BLOCK_MAX)], range[SCDC_BLOCK_MAX];
    struct random random = random_seeded(12);
    struct buffer text = {0};
    random_text(&random, 300000, &text);
    struct scdc_vocab *trained = train(text.data, 200000), *loaded;
    void *saved;
    size_t saved_size, total = 0;
    assert_ok(scdc_vocab_save(trained, &saved, &saved_size));
    assert_code(scdc_vocab_load(saved, saved_size - 1, &loaded), -EBADMSG);
    assert_ok(scdc_vocab_load(saved, saved_size, &loaded));
    free(saved);

    struct scdc_coder *writer, *reader;
    assert_ok(scdc_coder_create(trained, &writer));
    assert_ok(scdc_coder_create(loaded, &reader));
    for (size_t at = 0, size, block_size, plain_size; at < text.size; at += size) {
        size = scdc_block_cut(text.data + at, text.size - at);
        assert_ok(scdc_encode(writer, text.data + at, size, block, sizeof block, &block_size));
        assert_ok(scdc_plain_size(block, block_size, &plain_size));
        assert_int_equal(plain_size, size);
        assert_ok(scdc_decode(reader, block, block_size, size / 3, size / 2, range));
        assert_memory_equal(range, text.data + at + size / 3, size / 2);
        total += block_size;
    }
    assert_true(total < text.size / 2);
    scdc_coder_destroy(writer);
    scdc_coder_destroy(reader);
    scdc_vocab_destroy(trained);
    scdc_vocab_destroy(loaded);
    buffer_free(&text);
}

static void each_misuse_has_its_error(void **state)
{
    (void)state;
    static uint8_t bytes[SCDC_BLOCK_MAX + 1];
    uint8_t block[SCDC_ENCODE_BOUND(4)];
    size_t size;
    struct scdc_vocab *vocab = train(NULL, 0);
    struct scdc_coder *coder;
    assert_int_equal(scdc_api_version(), SCDC_API_VERSION);
    assert_ok(scdc_coder_create(vocab, &coder));
    assert_code(scdc_encode(coder, bytes, 0, block, sizeof block, &size), -EINVAL);
    assert_code(scdc_encode(coder, bytes, sizeof bytes, block, sizeof block, &size), -EINVAL);
    assert_code(scdc_encode(coder, "text", 4, block, 2, &size), -ENOBUFS);
    assert_ok(scdc_encode(coder, "text", 4, block, sizeof block, &size));
    assert_code(scdc_decode(coder, block, size, 2, 3, bytes), -ERANGE);
    assert_code(scdc_decode(coder, block, size, SIZE_MAX, 2, bytes), -ERANGE);
    assert_code(scdc_decode(coder, block, size - 1, 0, 4, bytes), -EBADMSG);
    scdc_coder_destroy(coder);
    scdc_vocab_destroy(vocab);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocks_decode_by_range_with_a_saved_vocabulary),
        cmocka_unit_test(each_misuse_has_its_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
