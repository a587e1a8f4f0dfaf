/* Settles the options that depend on each other, once all are known. */
#include "codec/search/source.h"
#include "fs/search/options/values.h"

#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

static int check_words(struct option_parse *parse)
{
    const struct search_options *options = parse->options;
    if (options->command == SEARCH_QUERY)
        return 0;
    if (!options->words.enabled && parse->word_option)
        return error_set(parse->error, -EINVAL, "--%s needs --words", parse->word_option);
    bool has_other_syntax = parse->has_syntax && options->matching.syntax != MATCHER_FIXED;
    if (options->words.enabled && (has_other_syntax || options->matching.whole_lines))
        return error_set(parse->error, -EINVAL,
                         "--words has its own patterns, and goes with none of -G -E -P -x");
    return 0;
}

static int settle_context(struct option_parse *parse)
{
    struct search_options *options = parse->options;
    bool wanted = parse->has_before || parse->has_after || parse->has_context;
    if (!parse->has_before)
        options->before = parse->context;
    if (!parse->has_after)
        options->after = parse->context;
    if (options->report != REPORT_LINES)
        options->before = options->after = 0;
    if (!wanted || parse->no_separator || options->json || options->report != REPORT_LINES) {
        free(options->group_separator);
        options->group_separator = NULL;
        return 0;
    }
    if (!options->group_separator)
        options->group_separator = strdup("--");
    return options->group_separator ? 0 : -ENOMEM;
}

/* Letters in escapes such as \S and \p{Lu} do not count. */
static bool has_upper_case(struct bytes patterns, bool has_escapes)
{
    for (struct pattern_source source = {.text = patterns}; !source_ended(&source);) {
        uint32_t character = source_take(&source);
        if (character < CHARACTER_STRAY && utf8proc_isupper((int32_t)character))
            return true;
        if (character != '\\' || !has_escapes || source_ended(&source))
            continue;
        if (is_one_of(source_take(&source), "pPx") && source_sees(&source, "{"))
            while (!source_ended(&source) && source_take(&source) != '}')
                continue;
    }
    return false;
}

static bool ignores_case(const struct search_options *options)
{
    if (options->case_choice == CASE_SMART)
        return !has_upper_case(buffer_bytes(&options->patterns),
                               options->matching.syntax != MATCHER_FIXED);
    return options->case_choice == CASE_IGNORED ||
           (options->case_choice == CASE_BY_DEFAULT && options->command == SEARCH_QUERY);
}

int option_finish(struct option_parse *parse)
{
    struct search_options *options = parse->options;
    if (options->quiet)
        options->report = REPORT_NOTHING;
    else if (options->lists_files)
        options->report = REPORT_FILES_WITHOUT;
    else if (options->count && options->report == REPORT_LINES)
        options->report = REPORT_COUNTS;
    int result = option_read_pattern_files(parse);
    if (result)
        return result;
    options->matching.ignore_case = ignores_case(options);
    options->columns |= options->line_per_match;
    options->line_numbers |= options->columns;
    if (options->line_per_match && options->file_names == CHOICE_AUTO)
        options->file_names = CHOICE_ALWAYS;
    if (options->request.size > OPTIONS_REQUEST_MAX)
        return error_set(parse->error, -E2BIG, "the patterns and options exceed %d MiB",
                         OPTIONS_REQUEST_MAX >> 20);
    size_t roots = options->paths.count ? options->paths.count : 1;
    if (options->shown_as.count && options->shown_as.count != roots)
        return error_set(parse->error, -EINVAL, "--shown-as must be given once for each path");
    result = check_words(parse);
    if (!result)
        result = settle_context(parse);
    return result ? result : buffer_status(&options->request);
}
