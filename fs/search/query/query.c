#include "fs/search/query/query.h"

#include "fs/search/query/boolean.h"
#include "fs/search/query/results.h"

#include <stdlib.h>

static int prepare(struct query *query, struct error *error)
{
    const struct search_options *options = query->search->options;
    struct words_options words = options_for_words(options);
    struct bytes text = buffer_bytes(&options->patterns);
    text.size -= text.size > 0; /* the newline after the pattern */
    int status = expression_parse(text, &words, options->rank > 0, &query->expression, error);
    for (size_t i = 0; i < query->expression.term_count && !status; i++) {
        const struct finder *finder = query->expression.terms[i].finder;
        status = index_filter_create(finder->methods->need(finder), &query->index_filters[i]);
    }
    if (status || !options->rank)
        return status;
    return words_finder_create((struct bytes){0}, &(struct words_options){0}, &query->word_counter,
                               error);
}

static void release(struct query *query)
{
    for (size_t i = 0; i < query->expression.term_count; i++)
        if (query->index_filters[i])
            index_filter_destroy(query->index_filters[i]);
    if (query->word_counter)
        query->word_counter->methods->destroy(query->word_counter);
    expression_free(&query->expression);
}

static int rank(struct query *query)
{
    struct search *search = query->search;
    struct ranked_file *files = NULL;
    size_t count = 0;
    int status = ranking_run(query, search->options->rank, &files, &count);
    if (!status && count)
        atomic_store(&search->matched, true);
    if (!status && search->options->report != REPORT_NOTHING)
        status = results_print(query, files, count);
    free(files);
    return status;
}

static int say_stats(struct query *query)
{
    const struct expression *expression = &query->expression;
    struct buffer strategies = {0};
    uint64_t index_bytes = 0;
    for (size_t i = 0; i < expression->term_count; i++) {
        const struct finder *finder = expression->terms[i].finder;
        buffer_printf(&strategies, "%s%s", i ? "; " : "", finder->methods->strategy(finder));
        index_bytes += index_filter_index_bytes(query->index_filters[i]);
    }
    buffer_put_u8(&strategies, 0);
    int status = buffer_status(&strategies);
    if (!status)
        status = search_stats_say(query->search, &query->totals, (const char *)strategies.data,
                                  index_bytes);
    buffer_free(&strategies);
    return status;
}

int query_run(struct search *search, struct error *error)
{
    struct query query = {.search = search};
    int status = prepare(&query, error);
    if (!status)
        status = search->options->rank ? rank(&query) : boolean_run(&query);
    if (!status && search->options->stats)
        status = say_stats(&query);
    release(&query);
    return status;
}
