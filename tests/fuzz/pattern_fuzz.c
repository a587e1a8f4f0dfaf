/* The input is a byte of options, patterns, a byte 1 and text. Whatever compiles must match without
 * a fault, and every line that it matches must meet its need. */
#include "tests/support/matches.h"

#include <stdlib.h>

/* Matching is cut short well before the matcher's own limits, to keep the fuzzer quick. */
enum {
    PATTERNS_MAX = 200,
    TEXT_MAX = 48,
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void match(const struct matcher *matcher, struct bytes text)
{
    struct buffer printed = {0};
    struct bytes line;
    if (matches_print(matcher, text, true, &printed) == 0 &&
        matches_find_need_fault(matcher, text, &line))
        abort();
    buffer_free(&printed);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    struct matcher_options options = {(enum matcher_syntax)(data[0] & 3), data[0] & 4, data[0] & 8,
                                      data[0] & 16, data[0] & 32};
    const uint8_t *end = data + size, *divider = memchr(data + 1, 1, size - 1);
    struct bytes patterns = {data + 1, (size_t)((divider ? divider : end) - data - 1)};
    struct bytes text =
        divider ? (struct bytes){divider + 1, (size_t)(end - divider - 1)} : patterns;
    if (text.size > TEXT_MAX)
        text = (struct bytes){text.data + text.size - TEXT_MAX, TEXT_MAX};
    struct matcher *matcher;
    struct error error = {""};
    if (matcher_create(patterns, &options, &matcher, &error)) {
        if (!error.text[0])
            abort();
        return 0;
    }
    if (patterns.size <= PATTERNS_MAX)
        match(matcher, text);
    matcher_destroy(matcher);
    return 0;
}
