/* The tables of legacy encodings give what iconv gives. */
#include "codec/search/fold.h"
#include "fs/search/text/encoding.h"
#include "fs/search/text/encoding_tables.h"
#include "tests/support/random.h"
#include "tests/support/testing.h"

#include <iconv.h>

static const char replacement[] = "\xef\xbf\xbd";

/* U+FFFD stands for the first byte of an invalid sequence, or for a character that is cut short. */
static void convert_by_iconv(iconv_t converter, struct bytes input, struct buffer *out)
{
    for (size_t start = 0, length = 1; start < input.size;) {
        char utf8[CHARACTER_SIZE_MAX], *from = (char *)input.data + start, *to = utf8;
        size_t left = length, room = sizeof utf8;
        int fault = iconv(converter, &from, &left, &to, &room) == (size_t)-1 ? errno : 0;
        if (fault == EINVAL && start + length < input.size) {
            length++;
            continue;
        }
        if (fault)
            buffer_put_string(out, replacement);
        else
            buffer_put(out, utf8, sizeof utf8 - room);
        start += fault == EILSEQ ? 1 : length;
        length = 1;
    }
}

static struct decoder decoder_named(const char *name)
{
    const char *encoding;
    struct decoder decoder;
    assert_true(encoding_named(name, &encoding));
    assert_ok(decoder_open(&decoder, encoding));
    return decoder;
}

/* Gives the decoder `step` more bytes at a time. */
static void expect_as_iconv(const char *name, struct bytes input, size_t step)
{
    struct buffer wanted = {0}, got = {0};
    iconv_t converter = iconv_open("UTF-8", name);
    assert_true((intptr_t)converter != -1);
    convert_by_iconv(converter, input, &wanted);
    iconv_close(converter);
    struct decoder decoder = decoder_named(name);
    for (size_t start = 0, end = 0; end < input.size;) {
        end = input.size - end < step ? input.size : end + step;
        start += decoder_convert(&decoder, (struct bytes){input.data + start, end - start},
                                 end == input.size, &got);
    }
    if (!bytes_equal(buffer_bytes(&got), buffer_bytes(&wanted)))
        fail_now("%s is decoded otherwise than by iconv", name);
    buffer_free(&wanted);
    buffer_free(&got);
}

/* Every pair of bytes after the prefix, each on a line of its own. */
static void put_pairs(const char *prefix, struct buffer *out)
{
    for (unsigned pair = 0; pair <= UINT16_MAX; pair++) {
        buffer_put_string(out, prefix);
        buffer_put(out, (uint8_t[]){(uint8_t)(pair >> 8), (uint8_t)pair, '\n'}, 3);
    }
}

static void every_sequence_of_two_bytes_is_decoded_as_by_iconv(void **state)
{
    (void)state;
    struct buffer input = {0};
    put_pairs("", &input);
    for (size_t i = 0; i < LEGACY_ENCODING_COUNT; i++)
        expect_as_iconv(legacy_encodings[i].name, buffer_bytes(&input), input.size);
    buffer_free(&input);
}

static void every_longer_character_is_decoded_as_by_iconv(void **state)
{
    (void)state;
    struct buffer input = {0};
    put_pairs("\x8f", &input);
    expect_as_iconv("EUC-JP", buffer_bytes(&input), input.size);
    buffer_clear(&input);
    put_pairs("\x81\x30", &input);
    /* The four-byte characters of GB18030 are two halves of a high byte and a digit. */
    enum {
        HALVES = 126 * 10
    };
    for (unsigned i = 0; i < 2 * HALVES * HALVES; i++) {
        unsigned half = i % 2 ? i / 2 % HALVES : i / 2 / HALVES;
        buffer_put(&input, (uint8_t[]){(uint8_t)(0x81 + half / 10), (uint8_t)('0' + half % 10)}, 2);
    }
    expect_as_iconv("GB18030", buffer_bytes(&input), input.size);
    buffer_free(&input);
}

static void random_bytes_are_decoded_as_by_iconv_however_they_are_cut(void **state)
{
    (void)state;
    struct random random = random_seeded(1);
    struct buffer input = {0};
    for (size_t round = 0; round < (size_t)100 * LEGACY_ENCODING_COUNT; round++) {
        buffer_clear(&input);
        random_bytes(&random, 1 + random_below(&random, 200), &input);
        expect_as_iconv(legacy_encodings[round % LEGACY_ENCODING_COUNT].name, buffer_bytes(&input),
                        1 + random_below(&random, 9));
    }
    buffer_free(&input);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_sequence_of_two_bytes_is_decoded_as_by_iconv),
        cmocka_unit_test(every_longer_character_is_decoded_as_by_iconv),
        cmocka_unit_test(random_bytes_are_decoded_as_by_iconv_however_they_are_cut),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
