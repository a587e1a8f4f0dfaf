#include "codec/error.h"

#include "codec/token.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Keeps both ends of a sentence that does not fit, whose start is in `error` already. A long path
 * in the middle would otherwise push out the cause. */
static void keep_ends(struct error *error, const char *whole, size_t size)
{
    enum {
        TAIL = sizeof error->text / 2,
        HEAD = sizeof error->text - TAIL - sizeof "...",
    };
    size_t head = HEAD, tail = size - TAIL;
    for (int i = 0; i < 3 && token_continues_character((uint8_t)whole[head]); i++)
        head--;
    for (int i = 0; i < 3 && token_continues_character((uint8_t)whole[tail]); i++)
        tail++;
    snprintf(error->text + head, sizeof error->text - head, "...%s", whole + tail);
}

void error_format(struct error *error, const char *format, ...)
{
    if (!error)
        return;
    va_list arguments, again;
    va_start(arguments, format);
    va_copy(again, arguments);
    char *whole;
    int size = vsnprintf(error->text, sizeof error->text, format, arguments);
    if (size >= (int)sizeof error->text && vasprintf(&whole, format, again) >= 0) {
        keep_ends(error, whole, (size_t)size);
        free(whole);
    }
    va_end(again);
    va_end(arguments);
}

const char *error_cause(int code)
{
    return code == -EDAMAGED ? "Stored data is damaged" : strerror(-code);
}
