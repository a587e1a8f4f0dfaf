/* The input is three bytes of options, phrases, a byte 1 and text. A refusal must say why. Whatever
 * compiles must find the same in plain text as in a dense block under each strategy. */
#include "codec/search/words/words.h"
#include "tests/support/built_file.h"

#include <stdlib.h>
#include <string.h>

enum {
    OPTIONS_SIZE = 3,
    TEXT_MAX = 300,
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static struct words_options options_from(const uint8_t *data)
{
    struct words_options options = {.ignore_case = data[0] & 1,
                                    .skip_stopwords = data[0] & 2,
                                    .errors = data[0] >> 2 & 3,
                                    .word_errors = data[0] >> 4 & 3,
                                    .fixed = data[0] & 64,
                                    .fold = data[0] & 128,
                                    .near = data[1] & 7};
    if (data[2])
        options.costs = (struct words_costs){data[2] & 3, data[2] >> 2 & 3, data[2] >> 4};
    return options;
}

static struct vocab *small_vocab(void)
{
    static struct vocab *vocab;
    if (!vocab) {
        struct buffer sample = {0};
        for (int i = 0; i < 40; i++)
            buffer_put_string(&sample, "a b c, the ab abc\nof a é 北 b a. aa a a b\n");
        vocab = built_file_train(buffer_bytes(&sample));
        buffer_free(&sample);
    }
    return vocab;
}

/* False if the phrases are refused. */
static bool search(struct bytes phrases, const struct words_options *options,
                   const struct built_file *file, struct found_lines *found)
{
    struct finder *finder;
    struct error error = {""};
    if (words_finder_create(phrases, options, &finder, &error)) {
        if (!error.text[0])
            abort();
        return false;
    }
    if (built_file_search(file, finder, FIND_TEXT | FIND_NUMBERS | FIND_SPANS, 1, found))
        abort();
    finder->methods->destroy(finder);
    return true;
}

static void compare(struct bytes phrases, struct words_options options, struct bytes text,
                    const struct buffer *wanted)
{
    struct built_file dense = {0};
    built_file_add_text(&dense, small_vocab(), false, text, TEXT_MAX / 3);
    for (int strategy = WORDS_FILTER; strategy <= WORDS_AUTOMATON; strategy++) {
        struct found_lines found = {0};
        options.strategy = (enum words_strategy)strategy;
        if (!search(phrases, &options, &dense, &found) || found.printed.size != wanted->size ||
            (wanted->size && memcmp(found.printed.data, wanted->data, wanted->size) != 0))
            abort();
        buffer_free(&found.printed);
    }
    built_file_free(&dense);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < OPTIONS_SIZE)
        return 0;
    struct words_options options = options_from(data);
    struct bytes phrases = {data + OPTIONS_SIZE, size - OPTIONS_SIZE}, text = phrases;
    const uint8_t *divider = memchr(phrases.data, 1, phrases.size);
    if (divider) {
        phrases.size = (size_t)(divider - phrases.data);
        text = (struct bytes){divider + 1, text.size - phrases.size - 1};
    }
    text.size = text.size < TEXT_MAX ? text.size : TEXT_MAX;
    struct built_file plain = {0};
    struct found_lines found = {0};
    built_file_add_unflushed(&plain, text);
    if (search(phrases, &options, &plain, &found))
        compare(phrases, options, text, &found.printed);
    buffer_free(&found.printed);
    built_file_free(&plain);
    return 0;
}
