#include "codec/buffer.h"
#include "codec/error.h"

#include "tests/support/testing.h"

#include <string.h>

static void a_sentence_that_fits_is_kept_whole(void **state)
{
    (void)state;
    struct error error;
    assert_code(error_set(&error, -EINVAL, "%*s", (int)sizeof error.text - 1, "end"), -EINVAL);
    assert_int_equal(strspn(error.text, " "), sizeof error.text - sizeof "end");
    assert_string_equal(strchr(error.text, 'e'), "end");
}

static void a_long_sentence_loses_whole_characters_from_its_middle(void **state)
{
    (void)state;
    struct buffer path = {0};
    for (int i = 0; i < 1000; i++)
        buffer_put_string(&path, "北");
    for (int shift = 0; shift < 3; shift++) {
        struct error error;
        error_format(&error, "open %*s%.*s%*s: too long", shift, "", (int)path.size, path.data,
                     shift, "");
        assert_memory_equal(error.text, "open ", 5);
        assert_non_null(strstr(error.text, "北...北"));
        assert_string_equal(strchr(error.text, ':'), ": too long");
    }
    buffer_free(&path);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sentence_that_fits_is_kept_whole),
        cmocka_unit_test(a_long_sentence_loses_whole_characters_from_its_middle),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
