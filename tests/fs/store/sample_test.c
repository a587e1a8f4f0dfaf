/* The sample on which import trains, where a tree has more text than the sample may hold. */
#include "tests/support/random.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"
#include "tools/transfer/sample.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum {
    FILES = 8,
    FILE_SIZE = 512 * 1024,
    LIMIT = 1024 * 1024
};

static bool knows_word(const struct vocab *vocab, const char *word)
{
    for (uint32_t rank = 0; rank < vocab_size(vocab); rank++) {
        if (bytes_equal(vocab_token(vocab, rank), bytes_of_string(word)))
            return true;
    }
    return false;
}

/* Each file has a word of its own, which is also its name. */
static void sample_beside_noise(size_t noise_size)
{
    struct path tree = scratch_create();
    struct random random = random_seeded(1);
    struct buffer data = {0};
    random_bytes(&random, noise_size, &data);
    file_write(path_join(tree.text, "noise").text, buffer_bytes(&data));
    char words[FILES][32];
    for (int i = 0; i < FILES; i++) {
        snprintf(words[i], sizeof words[i], "marker%d", i);
        for (buffer_clear(&data); data.size < FILE_SIZE; random_text(&random, 500, &data))
            buffer_printf(&data, "\n%s\n", words[i]);
        file_write(path_join(tree.text, words[i]).text, (struct bytes){data.data, FILE_SIZE});
    }
    buffer_free(&data);
    assert_ok(link(path_join(tree.text, words[0]).text, path_join(tree.text, "same").text));

    atomic_bool stop = false;
    struct source source = {tree.text, open(tree.text, O_RDONLY | O_CLOEXEC), .stop = &stop};
    struct sample_result result;
    assert_ok(sample_train(&source, LIMIT, &result));
    assert_int_equal(result.data_size, FILES * FILE_SIZE + noise_size);
    assert_in_range(result.sample_size, LIMIT * 2 / 3, LIMIT);
    assert_in_range(result.text_size, FILES * FILE_SIZE * 3 / 4, FILES * FILE_SIZE * 5 / 4);
    for (int i = 0; i < FILES; i++)
        assert_true(knows_word(result.vocab, words[i]));
    vocab_destroy(result.vocab);
    close(source.top);
}

static void the_sample_reaches_every_part_of_the_tree(void **state)
{
    (void)state;
    sample_beside_noise(0);
}

static void data_that_is_not_text_does_not_thin_the_sample(void **state)
{
    (void)state;
    sample_beside_noise(3 * FILES * FILE_SIZE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_sample_reaches_every_part_of_the_tree),
        cmocka_unit_test(data_that_is_not_text_does_not_thin_the_sample),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
