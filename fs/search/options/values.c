#include "fs/search/options/values.h"

#include "fs/search/text/encoding.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *field_of(struct option_parse *parse, const struct option_spec *spec)
{
    return (char *)parse->options + spec->field;
}

int option_refuse_value(struct option_parse *parse, const struct option_spec *spec,
                        const char *value, const char *wanted)
{
    return error_set(parse->error, -EINVAL, "--%s takes %s, not '%.100s'", spec->name, wanted,
                     value);
}

/* Reads decimal digits and returns what follows them, or NULL if there are none. As in grep, a
 * number that is too large stands for the largest. */
static const char *read_number(const char *text, uint64_t *number)
{
    const char *at = text;
    for (*number = 0; *at >= '0' && *at <= '9'; at++)
        *number = *number > INT64_MAX / 10 - 1 ? INT64_MAX : *number * 10 + (uint64_t)(*at - '0');
    return at == text ? NULL : at;
}

static int whole_number(struct option_parse *parse, const struct option_spec *spec,
                        const char *value, uint64_t *number)
{
    const char *end = read_number(value + (*value == '+'), number);
    return end && !*end ? 0 : option_refuse_value(parse, spec, value, "a whole number");
}

static uint32_t at_most_32_bits(uint64_t number)
{
    return number > UINT32_MAX ? UINT32_MAX : (uint32_t)number;
}

/* The index of `value`, in any case, in a list that ends with NULL; or -1. */
static int index_among(const char *value, const char *const *names)
{
    for (int i = 0; names[i]; i++)
        if (strcasecmp(value, names[i]) == 0)
            return i;
    return -1;
}

/* The same for the one name that starts with `value`. */
static int index_by_start(const char *value, const char *const *names)
{
    int found = -1, count = 0;
    for (int i = 0; names[i]; i++)
        if (strncasecmp(value, names[i], strlen(value)) == 0) {
            found = i;
            count++;
        }
    return count == 1 ? found : -1;
}

int string_list_add(struct string_list *list, const char *text)
{
    if (array_reserve(&list->items, &list->capacity, list->count + 1, sizeof *list->items))
        return -ENOMEM;
    list->items[list->count] = strdup(text);
    if (!list->items[list->count])
        return -ENOMEM;
    list->count++;
    return 0;
}

void option_forward(struct option_parse *parse, const char *name, const char *value)
{
    if (parse->source != FROM_COMMAND_LINE)
        return;
    struct buffer *request = &parse->options->request;
    buffer_printf(request, "--%s%s%s", name, value ? "=" : "", value ? value : "");
    buffer_put_u8(request, 0);
}

int set_nothing(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    (void)parse, (void)spec, (void)value;
    return 0;
}

int set_flag(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    (void)value;
    *(bool *)field_of(parse, spec) = spec->constant;
    return 0;
}

int set_string(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    char **field = field_of(parse, spec);
    free(*field);
    *field = strdup(value);
    return *field ? 0 : -ENOMEM;
}

int set_syntax(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    (void)value;
    enum matcher_syntax syntax = (enum matcher_syntax)spec->constant;
    if (parse->has_syntax && parse->options->matching.syntax != syntax)
        return error_set(parse->error, -EINVAL, "conflicting matchers: give one of -G -E -F -P");
    parse->has_syntax = true;
    parse->options->matching.syntax = syntax;
    return 0;
}

int set_enum(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    (void)value;
    memcpy(field_of(parse, spec), &spec->constant, sizeof spec->constant);
    return 0;
}

int set_binary_files(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    int index = index_among(value, (const char *[]){"binary", "text", "without-match", NULL});
    if (index < 0)
        return option_refuse_value(parse, spec, value, "binary, text or without-match");
    parse->options->binary = (enum search_binary)index;
    return 0;
}

int set_directories(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    int index =
        value ? index_by_start(value, (const char *[]){"recurse", "skip", "read", NULL}) : 0;
    if (index < 0)
        return option_refuse_value(parse, spec, value, "recurse, skip or read");
    parse->options->directories = (enum search_directories)index;
    return 0;
}

int set_devices(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    int index = index_among(value, (const char *[]){"skip", "read", NULL});
    if (index < 0)
        return option_refuse_value(parse, spec, value, "read or skip");
    parse->options->devices = index ? DEVICES_READ : DEVICES_SKIP;
    return 0;
}

int set_color(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    static const char *const names[] = {"auto", "never",  "always", "tty",   "no",
                                        "yes",  "if-tty", "none",   "force", NULL};
    int index = value ? index_among(value, names) : 0;
    if (index < 0)
        return option_refuse_value(parse, spec, value, "auto, never or always");
    parse->options->color = (enum search_choice)(index % 3);
    return 0;
}

int set_encoding(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    if (encoding_named(value, &parse->options->encoding))
        return 0;
    return option_refuse_value(parse, spec, value,
                               "an encoding such as latin1, windows-1252, utf-16le or shift_jis");
}

int set_max_count(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    uint64_t number;
    const char *end = read_number(value + (*value == '-' || *value == '+'), &number);
    if (!end || *end)
        return option_refuse_value(parse, spec, value, "a whole number");
    parse->options->max_count = *value == '-' && number ? OPTIONS_UNLIMITED : number;
    return 0;
}

int set_context(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    switch (spec->letter) {
    case 'A':
        parse->has_after = true;
        return whole_number(parse, spec, value, &parse->options->after);
    case 'B':
        parse->has_before = true;
        return whole_number(parse, spec, value, &parse->options->before);
    default:
        parse->has_context = true;
        return whole_number(parse, spec, value, &parse->context);
    }
}

int set_separator(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    parse->no_separator = !value;
    return value ? set_string(parse, spec, value) : 0;
}

int set_number(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    return whole_number(parse, spec, value, field_of(parse, spec));
}

/* To grep this is short for --no-ignore-case. ripgrep's callers mean ignore files by it, and often
 * send it after --smart-case, which must then hold. */
int set_no_ignore(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    (void)spec, (void)value;
    if (parse->options->case_choice != CASE_SMART)
        parse->options->case_choice = CASE_HEEDED;
    return 0;
}

int check_path_separator(struct option_parse *parse, const struct option_spec *spec,
                         const char *value)
{
    return strcmp(value, "/") == 0 ? 0 : option_refuse_value(parse, spec, value, "only /");
}

int set_rank(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    uint64_t number = OPTIONS_RANK_DEFAULT;
    if (value && (whole_number(parse, spec, value, &number) || !number))
        return option_refuse_value(parse, spec, value, "a number above 0");
    parse->options->rank = at_most_32_bits(number);
    return 0;
}

int set_word_number(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    uint64_t number;
    uint32_t *field = field_of(parse, spec);
    int result = whole_number(parse, spec, value, &number);
    if (!result && !number && field == &parse->options->words.matching.near)
        return option_refuse_value(parse, spec, value, "a number above 0");
    *field = at_most_32_bits(number);
    parse->word_option = spec->name;
    return result;
}

int set_word_flag(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    parse->word_option = spec->name;
    return set_flag(parse, spec, value);
}

int set_errors(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    parse->options->words.enabled = true;
    return set_word_number(parse, spec, value);
}

int set_costs(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    struct words_costs *all = &parse->options->words.matching.costs;
    uint32_t *costs[] = {&all->insertion, &all->deletion, &all->substitution};
    const char *at = value;
    for (size_t i = 0; i < 3; i++, at++) {
        uint64_t cost;
        at = read_number(at, &cost);
        if (!at || !cost || *at != (i < 2 ? '/' : 0))
            return option_refuse_value(parse, spec, value, "three numbers above 0, as in 1/1/2");
        *costs[i] = at_most_32_bits(cost);
    }
    parse->word_option = spec->name;
    return 0;
}

int add_pattern(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    if (parse->has_patterns && parse->options->command == SEARCH_QUERY)
        return error_set(parse->error, -EINVAL,
                         "--%s gives a second query: join them with AND or OR", spec->name);
    parse->has_patterns = true;
    buffer_put_string(&parse->options->patterns, value);
    buffer_put_u8(&parse->options->patterns, '\n');
    return buffer_status(&parse->options->patterns);
}

int add_glob(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    struct search_options *options = parse->options;
    if (options->glob_count == OPTIONS_GLOBS_MAX || strlen(value) > OPTIONS_GLOB_SIZE_MAX)
        return error_set(parse->error, -E2BIG, "--%s: the limit is %d globs of %d bytes",
                         spec->name, OPTIONS_GLOBS_MAX, OPTIONS_GLOB_SIZE_MAX);
    if (array_reserve(&options->globs, &options->glob_capacity, options->glob_count + 1,
                      sizeof *options->globs))
        return -ENOMEM;
    struct search_glob glob = {(enum search_glob_kind)spec->constant, strdup(value)};
    if (!glob.pattern)
        return -ENOMEM;
    size_t length = strlen(value);
    while (glob.kind == GLOB_EXCLUDE_DIRECTORY && length > 1 && glob.pattern[length - 1] == '/')
        glob.pattern[--length] = 0;
    options->globs[options->glob_count++] = glob;
    return 0;
}

int set_follow_links(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    parse->options->follow_links = true;
    option_forward(parse, "recursive", NULL);
    return set_directories(parse, spec, value);
}

/* Where the alternative that starts at `at` ends: at a comma, a closing brace or the end. */
static const char *end_of_alternative(const char *at)
{
    for (size_t depth = 0; *at && (depth || (*at != ',' && *at != '}')); at++) {
        if (*at == '\\' && at[1])
            at++;
        else if (*at == '{' || *at == '}')
            depth = *at == '{' ? depth + 1 : depth - 1;
    }
    return at;
}

/* Adds one glob for each alternative in braces. */
int add_path_glob(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    const char *open = value;
    while (*open && *open != '{')
        open += *open == '\\' && open[1] ? 2 : 1;
    if (!*open || strlen(value) > OPTIONS_GLOB_SIZE_MAX)
        return add_glob(parse, spec, value);
    const char *close = end_of_alternative(open + 1);
    while (*close == ',')
        close = end_of_alternative(close + 1);
    if (!*close)
        return option_refuse_value(parse, spec, value, "a } after each {");
    int result = 0;
    for (const char *start = open + 1, *end; !result && start <= close; start = end + 1) {
        char *glob;
        end = end_of_alternative(start);
        if (asprintf(&glob, "%.*s%.*s%s", (int)(open - value), value, (int)(end - start), start,
                     close + 1) < 0)
            return -ENOMEM;
        result = add_path_glob(parse, spec, glob);
        free(glob);
    }
    return result;
}

int add_shown_as(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    (void)spec;
    return string_list_add(&parse->options->shown_as, value);
}
