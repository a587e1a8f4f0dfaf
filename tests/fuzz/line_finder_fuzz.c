/* The input is a byte of options, patterns, a byte 1 and text, in which a byte 2 and the next stand
 * for a stretch of the text that the vocabulary was trained on. The compressed search must agree
 * with the search of plain pieces. Then the block's stored bytes are changed, behind its checksum,
 * and the search must stay in bounds. */
#include "codec/simd/kernels.h"
#include "tests/support/built_file.h"

#include <stdlib.h>
#include <string.h>

enum {
    PATTERNS_MAX = 40,
    TEXT_MAX = 4000,
    SAMPLE_SIZE = 30000,
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static struct buffer sample;
static struct vocab *vocab;

static void expand(struct bytes input, struct buffer *text)
{
    for (size_t i = 0; i < input.size && text->size < TEXT_MAX; i++) {
        if (input.data[i] == 2 && ++i < input.size)
            buffer_put(text, sample.data + input.data[i] * 100, 1U + input.data[i]);
        else if (i < input.size)
            buffer_put_u8(text, input.data[i]);
    }
}

static void compare(struct finder *finder, const struct built_file *coded, struct bytes text,
                    unsigned wanted)
{
    struct built_file plain = {0};
    struct found_lines got = {0}, expected = {0};
    built_file_add_unflushed(&plain, text);
    if (built_file_search(coded, finder, wanted, 1, &got) ||
        built_file_search(&plain, finder, wanted, 1, &expected))
        abort();
    bool too_costly = expected.printed.size &&
                      memmem(expected.printed.data, expected.printed.size, "E2BIG", 5) != NULL;
    if (!too_costly && (got.count != expected.count || got.printed.size != expected.printed.size ||
                        (got.printed.size &&
                         memcmp(got.printed.data, expected.printed.data, got.printed.size) != 0)))
        abort();
    buffer_free(&got.printed);
    buffer_free(&expected.printed);
    built_file_free(&plain);
}

static void search_damaged(struct finder *finder, const struct built_file *coded,
                           struct bytes input, unsigned wanted)
{
    size_t stored_size = coded->pieces[0].block->stored_size;
    for (size_t i = 0; i + 3 <= input.size && i < 12; i += 3) {
        const uint8_t *change = input.data + input.size - i - 3;
        built_file_stored(coded, 0)[(change[0] * 256U + change[1]) % stored_size] = change[2];
        struct found_lines found = {0};
        built_file_search(coded, finder, wanted, 1, &found);
        buffer_free(&found.printed);
    }
}

static void search(const struct matcher *matcher, struct bytes input, unsigned wanted)
{
    struct buffer text = {0};
    struct finder *finder;
    expand(input, &text);
    if (text.size && line_finder_create(matcher, &finder) == 0) {
        struct built_file coded = {0};
        built_file_add_text(&coded, vocab, false, buffer_bytes(&text), BLOCK_PLAIN_MAX);
        compare(finder, &coded, buffer_bytes(&text), wanted);
        search_damaged(finder, &coded, input, wanted);
        finder->methods->destroy(finder);
        built_file_free(&coded);
    }
    buffer_free(&text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const unsigned wishes[] = {FIND_COUNT_ONLY, FIND_TEXT, FIND_TEXT | FIND_NUMBERS,
                                      FIND_TEXT | FIND_NUMBERS | FIND_OFFSETS | FIND_SPANS};
    if (!vocab) {
        random_text(&(struct random){1}, SAMPLE_SIZE, &sample);
        vocab = built_file_train(buffer_bytes(&sample));
    }
    const uint8_t *divider = size ? memchr(data + 1, 1, size - 1) : NULL;
    if (!divider || divider - data > PATTERNS_MAX)
        return 0;
    struct matcher_options options = {.syntax = data[0] & 1 ? MATCHER_EXTENDED : MATCHER_FIXED,
                                      .ignore_case = data[0] & 2,
                                      .whole_words = data[0] & 4,
                                      .exact_line_ends = data[0] & 8};
    kernels_force((enum kernel_level)((data[0] >> 6) % KERNEL_LEVELS));
    struct buffer patterns = {0};
    buffer_put(&patterns, data + 1, (size_t)(divider - data - 1));
    buffer_put_u8(&patterns, '\n');
    struct matcher *matcher;
    if (matcher_create(buffer_bytes(&patterns), &options, &matcher, NULL) == 0) {
        search(matcher, (struct bytes){divider + 1, (size_t)(data + size - divider - 1)},
               wishes[data[0] >> 4 & 3]);
        matcher_destroy(matcher);
    }
    buffer_free(&patterns);
    return 0;
}
