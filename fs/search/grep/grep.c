#include "fs/search/grep/grep.h"

#include "fs/search/grep/file.h"
#include "fs/search/grep/null_data.h"
#include "fs/search/output/printer.h"
#include "fs/search/walk/index_filter.h"

/* No thread knows whether another has printed, so each starts every group of context lines with a
 * separator. This sink drops the very first. */
struct separator_filter {
    struct search_sink sink;
    size_t unwanted;
};

static int write_without_first_separator(void *context, enum search_stream stream,
                                         struct bytes bytes)
{
    struct separator_filter *filter = context;
    if (stream == SEARCH_OUTPUT) {
        size_t dropped = bytes.size < filter->unwanted ? bytes.size : filter->unwanted;
        filter->unwanted -= dropped;
        bytes = (struct bytes){bytes.data + dropped, bytes.size - dropped};
    }
    return bytes.size ? filter->sink.write(filter->sink.context, stream, bytes) : 0;
}

static int walk_files(struct grep *grep)
{
    struct search *search = grep->search;
    struct buffer separator = {0};
    if (grep->options->group_separator)
        printer_separator(grep->options, &grep->palette, &separator);
    struct separator_filter filter = {search->sink, separator.size};
    struct walk_job job = grep_file_job(grep);
    search->sink =
        (struct search_sink){write_without_first_separator, &filter, search->sink.is_one_text};
    int result = separator.failed ? -ENOMEM : walk_run(search, &job);
    search->sink = filter.sink;
    buffer_free(&separator);
    return grep->options->report == REPORT_NOTHING && atomic_load(&search->matched) ? 0 : result;
}

static int search_and_report(struct grep *grep)
{
    const struct search_options *options = grep->options;
    if (options->color == CHOICE_ALWAYS)
        grep->palette = palette_from(options->colors);
    int result = options_select_nothing(options) ? 0 : walk_files(grep);
    if (result || !options->stats)
        return result;
    return search_stats_say(grep->search, &grep->totals,
                            grep->finder->methods->strategy(grep->finder),
                            index_filter_index_bytes(grep->index_filter));
}

static int create_finder(const struct search_options *options, struct matcher **matcher,
                         struct finder **finder, struct error *error)
{
    struct bytes patterns = buffer_bytes(&options->patterns);
    if (options->words.enabled) {
        struct words_options words = options_for_words(options);
        return words_finder_create(patterns, &words, finder, error);
    }
    if (options->null_data)
        return null_data_finder_create(patterns, &options->matching, matcher, finder, error);
    int result = matcher_create(patterns, &options->matching, matcher, error);
    return result ? result : line_finder_create(*matcher, finder);
}

int grep_run(struct search *search, struct error *error)
{
    struct grep grep = {.search = search, .options = search->options};
    struct matcher *matcher = NULL;
    int result = create_finder(grep.options, &matcher, &grep.finder, error);
    if (!result)
        result = index_filter_create(grep.finder->methods->need(grep.finder), &grep.index_filter);
    if (!result)
        result = search_and_report(&grep);
    index_filter_destroy(grep.index_filter);
    if (grep.finder)
        grep.finder->methods->destroy(grep.finder);
    matcher_destroy(matcher);
    return result;
}
