/* The input is read as an attribute's name, as a request and as a command line. A refusal must say
 * why, and a command line that is accepted must become a request that means the same. */
#include "fs/search/options/options.h"

#include <stdlib.h>
#include <string.h>

enum {
    ARGUMENTS_MAX = 64
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static int read_own_name(const char *path, struct buffer *contents)
{
    buffer_put(contents, path, strlen(path) + strlen(path) % 2);
    return *path == '!' ? -ENOENT : 0;
}

static bool same_bytes(const struct buffer *first, const struct buffer *second)
{
    return first->size == second->size &&
           (!first->size || memcmp(first->data, second->data, first->size) == 0);
}

static void check_request(const struct search_options *given)
{
    struct search_options sent;
    if (options_from_request(buffer_bytes(&given->request), &sent, NULL) ||
        !same_bytes(&sent.patterns, &given->patterns) ||
        !same_bytes(&sent.words.stopwords, &given->words.stopwords) ||
        sent.report != given->report || sent.before != given->before ||
        sent.after != given->after || sent.max_count != given->max_count ||
        sent.glob_count != given->glob_count || sent.encoding != given->encoding ||
        sent.paths.count || sent.store)
        abort();
    options_free(&sent);
}

static void check_refusal(int result, struct search_options *options, struct error *error)
{
    if (result && !error->text[0])
        abort();
    error->text[0] = 0;
    options_free(options);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct search_options options;
    struct error error = {""};
    struct buffer text = {0};
    check_refusal(options_from_request((struct bytes){data, size}, &options, &error), &options,
                  &error);

    buffer_put_string(&text, "user.scdc.");
    size_t start = text.size;
    buffer_put(&text, data, size);
    buffer_put_u8(&text, 0);
    check_refusal(options_from_attribute((char *)text.data, &options, &error), &options, &error);

    char *argv[ARGUMENTS_MAX];
    size_t argc = 0;
    for (size_t at = start; at < text.size && argc < ARGUMENTS_MAX; at += strlen(argv[argc++]) + 1)
        argv[argc] = (char *)text.data + at;
    int result = options_from_command_line(size % 4 ? SEARCH_GREP : SEARCH_QUERY, argc, argv,
                                           read_own_name, &options, &error);
    if (!result && !options.help && !options.version)
        check_request(&options);
    check_refusal(result, &options, &error);
    buffer_free(&text);
    return 0;
}
