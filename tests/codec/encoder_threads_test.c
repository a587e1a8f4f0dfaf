#include "tests/support/coding.h"
#include "tests/support/testing.h"

#include <pthread.h>
#include <string.h>

enum {
    WRITERS = 3,
    BLOCKS_EACH = 12,
};

struct writer {
    pthread_t thread;
    struct vocab *vocab;
    struct buffer plain[BLOCKS_EACH];
    struct buffer stored[BLOCKS_EACH];
    uint32_t vocab_sizes[BLOCKS_EACH]; /* just after each block */
    int result;
};

static int decode_and_compare(struct block_coder *coder, const struct vocab *vocab,
                              const struct writer *writer, size_t index)
{
    uint8_t decoded[BLOCK_PLAIN_MAX];
    struct block block;
    int result = block_parse(buffer_bytes(&writer->stored[index]), &block);
    if (!result)
        result = block_decode(coder, vocab, &block, 0, BLOCK_PLAIN_MAX, decoded);
    return result ? result : memcmp(decoded, writer->plain[index].data, BLOCK_PLAIN_MAX);
}

static void *write_blocks(void *argument)
{
    struct writer *writer = argument;
    struct block_coder *coder = NULL;
    writer->result = block_coder_create(&coder);
    for (size_t i = 0; i < BLOCKS_EACH && !writer->result; i++) {
        writer->result = block_encode(coder, writer->vocab, true, buffer_bytes(&writer->plain[i]),
                                      &writer->stored[i]);
        writer->vocab_sizes[i] = vocab_size(writer->vocab);
        if (!writer->result)
            writer->result = decode_and_compare(coder, writer->vocab, writer, i);
    }
    block_coder_destroy(coder);
    return NULL;
}

/* Decodes as a mount would after a crash: with only the entries that there were at the time. */
static void check_writer(struct writer *writer, struct vocab *replayed)
{
    struct block_coder *coder;
    struct buffer saved = {0};
    assert_ok(writer->result);
    assert_ok(block_coder_create(&coder));
    for (size_t i = 0; i < BLOCKS_EACH; i++) {
        buffer_clear(&saved);
        assert_ok(
            vocab_save_growth(writer->vocab, vocab_size(replayed), writer->vocab_sizes[i], &saved));
        assert_ok(vocab_load_growth(replayed, buffer_bytes(&saved)));
        assert_ok(decode_and_compare(coder, replayed, writer, i));
        buffer_free(&writer->plain[i]);
        buffer_free(&writer->stored[i]);
    }
    block_coder_destroy(coder);
    buffer_free(&saved);
}

/* Lines of new words, each line several times over, which brings many tokens and phrases. */
static void put_new_lines(struct random *random, size_t size, struct buffer *out)
{
    size_t end = out->size + size;
    while (out->size < end && !out->failed) {
        uint8_t line[48];
        for (size_t i = 0; i < sizeof line; i++)
            line[i] = i % 6 == 5 ? ' ' : (uint8_t)('g' + random_below(random, 20));
        line[sizeof line - 1] = '\n';
        for (int copy = 0; copy < 4; copy++)
            buffer_put(out, line, sizeof line);
    }
    out->size = end;
}

static void threads_grow_one_vocabulary_at_once(void **state)
{
    (void)state;
    static struct writer writers[WRITERS];
    struct random random = random_seeded(7);
    struct vocab *vocab = coding_train(bytes_of_string("A first line.\n"));
    for (struct writer *writer = writers; writer < writers + WRITERS; writer++) {
        writer->vocab = vocab;
        for (size_t i = 0; i < BLOCKS_EACH; i++)
            (i % 4 ? put_new_lines : random_text)(&random, BLOCK_PLAIN_MAX, &writer->plain[i]);
    }
    for (struct writer *writer = writers; writer < writers + WRITERS; writer++)
        assert_ok(pthread_create(&writer->thread, NULL, write_blocks, writer));
    for (struct writer *writer = writers; writer < writers + WRITERS; writer++)
        assert_ok(pthread_join(writer->thread, NULL));
    /* Enough for both tables to have been rebuilt meanwhile. */
    assert_true(vocab_size(vocab) > 120000);
    for (struct writer *writer = writers; writer < writers + WRITERS; writer++) {
        struct vocab *replayed = coding_train(bytes_of_string("A first line.\n"));
        check_writer(writer, replayed);
        vocab_destroy(replayed);
    }
    vocab_destroy(vocab);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_grow_one_vocabulary_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
