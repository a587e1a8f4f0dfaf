#include "fs/search/walk/state.h"

#include "fs/search/text/escape.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

int search_say(struct search *search, enum search_stream stream, const char *format, ...)
{
    struct error sentence;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(sentence.text, sizeof sentence.text, format, arguments);
    va_end(arguments);

    struct buffer line = {0};
    escape_message(&line, bytes_of_string(sentence.text));
    buffer_put_u8(&line, '\n');
    int result = buffer_status(&line);
    if (!result)
        result = search->sink.write(search->sink.context, stream, buffer_bytes(&line));
    buffer_free(&line);
    return result;
}
