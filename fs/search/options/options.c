#include "fs/search/options/options.h"

#include "codec/search/text.h"
#include "codec/search/traits.h"
#include "fs/search/options/values.h"

#include <stdlib.h>
#include <string.h>

static const char digits[] = "0123456789";

struct argument_list {
    char *const *items;
    size_t count, next;
};

static const char *take_argument(struct argument_list *arguments)
{
    return arguments->next < arguments->count ? arguments->items[arguments->next++] : NULL;
}

static void set_defaults(struct search_options *options, enum search_command command)
{
    *options = (struct search_options){
        .command = command, .max_count = OPTIONS_UNLIMITED, .color = CHOICE_NEVER};
}

static const char *command_name(enum search_command command)
{
    return command == SEARCH_QUERY ? "query" : "grep";
}

static bool command_named(const char *name, size_t length, enum search_command *command)
{
    *command = length == strlen("query") ? SEARCH_QUERY : SEARCH_GREP;
    return length == strlen(command_name(*command)) &&
           memcmp(name, command_name(*command), length) == 0;
}

void string_list_free(struct string_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->items[i]);
    free(list->items);
}

/* Also puts a lack of memory into words. */
static int end_parse(struct option_parse *parse, int result)
{
    string_list_free(&parse->pattern_files);
    return result == -ENOMEM ? error_set(parse->error, result, "%s", error_cause(result)) : result;
}

static int parse_long(struct option_parse *parse, const char *text, struct argument_list *arguments)
{
    const struct option_spec *spec;
    size_t length = strcspn(text, "=");
    int result = option_by_name(parse, text, length, true, &spec);
    if (result)
        return result;
    const char *value = text[length] ? text + length + 1 : NULL;
    if (!value && spec->argument == ARGUMENT_REQUIRED)
        value = take_argument(arguments);
    return option_apply(parse, spec, value);
}

/* grep's -NUM, which stands for -C NUM. */
static int parse_context_digits(struct option_parse *parse, const char *text, size_t length)
{
    char *number = strndup(text, length);
    int result = number ? option_apply(parse, option_by_letter('C'), number) : -ENOMEM;
    free(number);
    return result;
}

static int parse_letters(struct option_parse *parse, const char *text,
                         struct argument_list *arguments)
{
    int result = 0;
    while (!result && *text) {
        size_t length = strspn(text, digits);
        if (length) {
            result = parse_context_digits(parse, text, length);
            text += length;
            continue;
        }
        const struct option_spec *spec = option_by_letter(*text);
        if (!spec)
            return error_set(parse->error, -EINVAL, "unknown option -%c", *text);
        text++;
        if (spec->argument == ARGUMENT_REQUIRED)
            return option_apply(parse, spec, *text ? text : take_argument(arguments));
        result = option_apply(parse, spec, NULL);
    }
    return result;
}

/* Without -e or -f, the first operand is the pattern. */
static int take_pattern_operand(struct option_parse *parse)
{
    struct string_list *paths = &parse->options->paths;
    if (!paths->count)
        return error_set(parse->error, -EINVAL, "no %s was given",
                         parse->options->command == SEARCH_QUERY ? "query" : "pattern");
    char *pattern = paths->items[0];
    memmove(paths->items, paths->items + 1, --paths->count * sizeof *paths->items);
    int result = option_apply(parse, option_by_letter('e'), pattern);
    free(pattern);
    return result;
}

static int parse_arguments(struct option_parse *parse, struct argument_list arguments)
{
    bool operands_only = false;
    int result = 0;
    for (const char *text; !result && (text = take_argument(&arguments));) {
        if (operands_only || text[0] != '-' || !text[1])
            result = string_list_add(&parse->options->paths, text);
        else if (text[1] != '-')
            result = parse_letters(parse, text + 1, &arguments);
        else if (text[2])
            result = parse_long(parse, text + 2, &arguments);
        else
            operands_only = true;
    }
    if (result || parse->options->help || parse->options->version)
        return result;
    if (!parse->has_patterns && !parse->options->lists_files)
        result = take_pattern_operand(parse);
    return result ? result : option_finish(parse);
}

int options_from_command_line(enum search_command command, size_t argc, char *const *argv,
                              options_file_reader *read_file, struct search_options *options,
                              struct error *error)
{
    struct option_parse parse = {
        .options = options, .source = FROM_COMMAND_LINE, .read_file = read_file, .error = error};
    set_defaults(options, command);
    buffer_put(&options->request, command_name(command), strlen(command_name(command)) + 1);
    return end_parse(&parse, parse_arguments(&parse, (struct argument_list){argv, argc, 0}));
}

int options_from_request(struct bytes request, struct search_options *options, struct error *error)
{
    enum {
        ARGUMENTS_MAX = 1000 * 1000
    };
    const char *text = (const char *)request.data;
    enum search_command command;
    set_defaults(options, SEARCH_GREP);
    if (!request.size || text[request.size - 1])
        return error_set(error, -EINVAL, "each argument of a request must end with a NUL");
    if (!command_named(text, strlen(text), &command))
        return error_set(error, -EINVAL, "a request must start with grep or query");
    set_defaults(options, command);

    char **items = NULL;
    size_t count = 0, capacity = 0;
    int result = 0;
    for (size_t at = strlen(text) + 1; !result && at < request.size; at += strlen(text + at) + 1) {
        if (count == ARGUMENTS_MAX)
            result = error_set(error, -E2BIG, "a request may have %d arguments", ARGUMENTS_MAX);
        else if (!(result = array_reserve(&items, &capacity, count + 1, sizeof *items)))
            items[count++] = (char *)text + at;
    }
    struct option_parse parse = {.options = options, .source = FROM_REQUEST, .error = error};
    if (!result)
        result = parse_arguments(&parse, (struct argument_list){items, count, 0});
    free(items);
    return end_parse(&parse, result);
}

/* One option without its dashes: "i", "A2", "A=2", "words" or "errors=1". Letters are not bundled
 * and names not shortened, since "invert" would then read as -i -n -v -e rt. */
static int parse_attribute_option(struct option_parse *parse, const char *text)
{
    size_t length = strcspn(text, "=");
    const struct option_spec *spec = option_by_letter(text[0]);
    if (spec && length > 1 && !text[1 + strspn(text + 1, digits)])
        return option_apply(parse, spec, text + 1);
    if (!spec || length > 1) {
        int result = option_by_name(parse, text, length, false, &spec);
        if (result)
            return result;
    }
    return option_apply(parse, spec, text[length] ? text + length + 1 : NULL);
}

static int parse_attribute(struct option_parse *parse, char *list)
{
    /* This one applies to the options before it too. */
    const char *explain = strstr(list, ",explain");
    parse->options->explain = explain && (size_t)(explain - list) < strcspn(list, ":") &&
                              strchr(",:", explain[strlen(",explain")]);
    char *pattern = strchr(list, ':');
    if (!pattern)
        return error_set(parse->error, -EINVAL, "a colon must come before the pattern");
    *pattern++ = 0;
    int result = 0;
    strsep(&list, ",");
    while (!result && list)
        result = parse_attribute_option(parse, strsep(&list, ","));
    if (!result && (*pattern || !parse->has_patterns))
        result = option_apply(parse, option_by_letter('e'), pattern);
    return result ? result : option_finish(parse);
}

int options_from_attribute(const char *name, struct search_options *options, struct error *error)
{
    static const char prefix[] = "user.scdc.";
    const size_t prefix_length = sizeof prefix - 1;
    enum search_command command;
    set_defaults(options, SEARCH_GREP);
    if (strncmp(name, prefix, prefix_length) != 0 ||
        !command_named(name + prefix_length, strcspn(name + prefix_length, ",:"), &command))
        return error_set(error, -ENODATA, "%s is no search", name);
    set_defaults(options, command);
    struct option_parse parse = {.options = options, .source = FROM_ATTRIBUTE, .error = error};
    char *copy = strdup(name);
    int result = copy ? parse_attribute(&parse, copy) : -ENOMEM;
    free(copy);
    return end_parse(&parse, result);
}

struct words_options options_for_words(const struct search_options *options)
{
    struct words_options words = options->words.matching;
    words.ignore_case = options->matching.ignore_case;
    words.fixed = options->matching.syntax == MATCHER_FIXED;
    words.stopwords = buffer_bytes(&options->words.stopwords);
    return words;
}

bool options_are_wide(const struct search_options *options)
{
    struct bytes patterns = buffer_bytes(&options->patterns);
    return !text_is_ascii(patterns) && utf8_valid_prefix(patterns) == patterns.size;
}

bool options_select_nothing(const struct search_options *options)
{
    const struct buffer *patterns = &options->patterns;
    if (options->report == REPORT_FILES_WITHOUT || options->lists_files)
        return false;
    if (!options->max_count || (!patterns->size && !options->invert))
        return true;
    return options->invert && patterns->size && !options->words.enabled &&
           !options->matching.whole_lines && !options->matching.whole_words &&
           text_newlines_in(buffer_bytes(patterns)) == patterns->size;
}

void options_free(struct search_options *options)
{
    for (size_t i = 0; i < options->glob_count; i++)
        free(options->globs[i].pattern);
    free(options->globs);
    string_list_free(&options->paths);
    string_list_free(&options->shown_as);
    buffer_free(&options->patterns);
    buffer_free(&options->words.stopwords);
    buffer_free(&options->request);
    free(options->colors);
    free(options->group_separator);
    free(options->store);
    free(options->label);
    free(options->output_path);
    *options = (struct search_options){0};
}
