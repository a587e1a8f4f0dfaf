/* The options whose value is a list: in a file on the command line, and inline in a request. */
#include "fs/search/options/values.h"
#include "fs/search/text/encoding.h"

#include <stdlib.h>
#include <string.h>

/* Forwards any bytes, with NUL and the percent sign written as %XX. */
static void forward_encoded(struct option_parse *parse, const char *name, struct bytes value)
{
    struct buffer *request = &parse->options->request;
    buffer_printf(request, "--%s=", name);
    for (size_t i = 0; i < value.size; i++) {
        if (value.data[i] == 0 || value.data[i] == '%')
            buffer_put_string(request, value.data[i] ? "%25" : "%00");
        else
            buffer_put_u8(request, value.data[i]);
    }
    buffer_put_u8(request, 0);
}

static int put_decoded(struct option_parse *parse, const struct option_spec *spec,
                       const char *value, struct buffer *out)
{
    for (const char *at = value; *at; at++) {
        if (*at != '%') {
            buffer_put(out, at, 1);
            continue;
        }
        char digits[3] = {at[1], 0, 0};
        if (at[1])
            digits[1] = at[2];
        if (strspn(digits, "0123456789abcdefABCDEF") != 2)
            return option_refuse_value(parse, spec, at, "two hexadecimal digits after each %");
        buffer_put_u8(out, (uint8_t)strtoul(digits, NULL, 16));
        at += 2;
    }
    return buffer_status(out);
}

static bool starts_with(const struct buffer *text, const char *start)
{
    return text->size >= strlen(start) && memcmp(text->data, start, strlen(start)) == 0;
}

/* Makes a list as an editor saved it plain UTF-8, with no mark and no CR before a newline. */
static void tidy(struct buffer *text)
{
    bool big_endian = starts_with(text, "\xfe\xff");
    struct decoder decoder = {0};
    if ((big_endian || starts_with(text, "\xff\xfe")) &&
        !decoder_open(&decoder, big_endian ? encoding_utf16be : encoding_utf16le)) {
        struct buffer converted = {0};
        decoder_convert(&decoder, buffer_bytes(text), true, &converted);
        buffer_free(text);
        *text = converted;
    }
    size_t size = 0;
    for (size_t at = starts_with(text, "\xef\xbb\xbf") ? 3 : 0; at < text->size; at++)
        if (text->data[at] != '\r' || at + 1 == text->size || text->data[at + 1] != '\n')
            text->data[size++] = text->data[at];
    text->size = size;
}

/* Fills an empty buffer from the named file, and ends its last line. */
static int read_lines(struct option_parse *parse, const char *option, const char *path, bool exact,
                      struct buffer *lines)
{
    if (!parse->read_file)
        return error_set(parse->error, -EINVAL, "--%s names a file, which only scdc can open",
                         option);
    parse->options->took_standard_input |= strcmp(path, "-") == 0;
    int result = parse->read_file(path, lines);
    if (result == -E2BIG)
        return error_set(parse->error, result, "%s: over the limit of %d MiB for --%s", path,
                         OPTIONS_REQUEST_MAX >> 20, option);
    if (result)
        return error_set(parse->error, result, "%s: %s", path, error_cause(result));
    if (!exact)
        tidy(lines);
    if (lines->size && lines->data[lines->size - 1] != '\n')
        buffer_put_u8(lines, '\n');
    return buffer_status(lines);
}

static void use_stopwords(struct option_parse *parse, bool own)
{
    struct word_settings *words = &parse->options->words;
    words->matching.skip_stopwords = true;
    words->matching.own_stopwords = own;
    buffer_clear(&words->stopwords);
    parse->word_option = "stopwords";
}

int set_stopwords(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    struct buffer *list = &parse->options->words.stopwords;
    use_stopwords(parse, value != NULL);
    if (!value) {
        option_forward(parse, spec->name, NULL);
        return 0;
    }
    int result = read_lines(parse, spec->name, value, false, list);
    if (!result)
        forward_encoded(parse, "stopword-list", buffer_bytes(list));
    return result;
}

int set_stopword_list(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    use_stopwords(parse, true);
    return put_decoded(parse, spec, value, &parse->options->words.stopwords);
}

int add_encoded_pattern(struct option_parse *parse, const struct option_spec *spec,
                        const char *value)
{
    struct buffer *patterns = &parse->options->patterns;
    size_t start = patterns->size;
    int result = put_decoded(parse, spec, value, patterns);
    parse->has_patterns = true;
    if (patterns->size > start && patterns->data[patterns->size - 1] != '\n')
        buffer_put_u8(patterns, '\n');
    return result ? result : buffer_status(patterns);
}

int add_pattern_file(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    (void)spec;
    parse->has_patterns = true;
    return string_list_add(&parse->pattern_files, value);
}

int option_read_pattern_files(struct option_parse *parse)
{
    struct search_options *options = parse->options;
    struct buffer lines = {0};
    int result = 0;
    for (size_t i = 0; !result && i < parse->pattern_files.count; i++) {
        buffer_clear(&lines);
        result = read_lines(parse, "file", parse->pattern_files.items[i],
                            options->matching.exact_line_ends, &lines);
        if (!result) {
            buffer_put(&options->patterns, lines.data, lines.size);
            forward_encoded(parse, "pattern-list", buffer_bytes(&lines));
        }
    }
    buffer_free(&lines);
    return result ? result : buffer_status(&options->patterns);
}

int add_glob_file(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    struct buffer lines = {0};
    int result = read_lines(parse, spec->name, value, false, &lines);
    for (size_t start = 0, at = 0; !result && at < lines.size; at++) {
        if (lines.data[at] != '\n')
            continue;
        size_t end = at;
        while (end > start && strchr(" \t\r", lines.data[end - 1]))
            end--;
        lines.data[end] = 0;
        if (end > start) {
            result = add_glob(parse, spec, (const char *)lines.data + start);
            option_forward(parse, "exclude", (const char *)lines.data + start);
        }
        start = at + 1;
    }
    buffer_free(&lines);
    return result;
}
