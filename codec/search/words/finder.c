#include "codec/search/words/finder.h"

#include "codec/search/words/match_lines.h"
#include "codec/search/words/word_count.h"

#include <stdlib.h>

struct words_finder {
    struct finder finder;
    struct pattern *pattern;
    struct strategy strategy;
};

struct finder_worker {
    struct scan scan;
    struct match_lines lines;
};

static void destroy_worker(struct finder_worker *worker)
{
    match_lines_free(&worker->lines);
    scan_free(&worker->scan);
    free(worker);
}

static int create_worker(struct finder *finder, const atomic_bool *stop,
                         struct finder_worker **created)
{
    struct finder_worker *worker = calloc(1, sizeof *worker);
    if (!worker)
        return -ENOMEM;
    int status = scan_init(&worker->scan, &((struct words_finder *)finder)->strategy, stop);
    if (!status)
        status = match_lines_init(&worker->lines, &worker->scan.reader.view);
    if (status)
        destroy_worker(worker);
    else
        *created = worker;
    return status;
}

static int run(struct finder_worker *worker, struct find_job *job)
{
    struct match_lines *lines = &worker->lines;
    scan_start(&worker->scan, job,
               (struct match_range_sink){.take = match_lines_take, .context = lines});
    worker->scan.single_word = (struct single_word_sink){match_lines_take_single_words, lines};
    worker->scan.single_word_work = HIT_PRINT;
    int status = match_lines_start(lines, job);
    if (!status && lines->first < lines->end && worker->scan.strategy->pattern->phrase_count)
        status = scan_range(&worker->scan, lines->first, lines->end);
    return scan_end(&worker->scan, status ? status : match_lines_finish(lines));
}

static const struct need *need(const struct finder *finder)
{
    return &((const struct words_finder *)finder)->strategy.index_need.need;
}

static const char *strategy(const struct finder *finder)
{
    return strategy_name(&((const struct words_finder *)finder)->strategy);
}

static void destroy(struct finder *finder)
{
    struct words_finder *words = (struct words_finder *)finder;
    strategy_free(&words->strategy);
    pattern_destroy(words->pattern);
    free(words);
}

static const struct finder_methods methods = {
    .create_worker = create_worker,
    .destroy_worker = destroy_worker,
    .run = run,
    .need = need,
    .strategy = strategy,
    .destroy = destroy,
};

int words_finder_adopt(struct pattern *pattern, struct finder **finder, struct error *error)
{
    struct words_finder *words = malloc(sizeof *words);
    if (!words) {
        pattern_destroy(pattern);
        return error_set(error, -ENOMEM, "%s", error_cause(-ENOMEM));
    }
    words->finder.methods = &methods;
    words->pattern = pattern;
    int status = strategy_init(&words->strategy, pattern);
    if (status) {
        destroy(&words->finder);
        return error_set(error, status, "%s", error_cause(status));
    }
    *finder = &words->finder;
    return 0;
}

int words_finder_create(struct bytes patterns, const struct words_options *options,
                        struct finder **finder, struct error *error)
{
    struct pattern *pattern;
    int status = pattern_create(patterns, options, &pattern, error);
    return status ? status : words_finder_adopt(pattern, finder, error);
}

struct tally {
    const struct find_job *job;
    uint64_t count, enough;
};

static int count_match(void *context, uint64_t end)
{
    struct tally *tally = context;
    tally->count += end > tally->job->from && end <= tally->job->to;
    return tally->count >= tally->enough;
}

static int count_single_words(void *context, const struct single_word_block *block)
{
    struct tally *tally = context;
    int status = single_word_count(block, tally->enough, &tally->count);
    return status ? status : tally->count >= tally->enough;
}

int words_count_matches(struct finder_worker *worker, struct find_job *job, uint64_t enough,
                        uint64_t *matches)
{
    struct tally tally = {job, 0, enough};
    scan_start(&worker->scan, job,
               (struct match_range_sink){.take_end = count_match, .context = &tally});
    worker->scan.single_word = (struct single_word_sink){count_single_words, &tally};
    worker->scan.single_word_work = HIT_COUNT;
    int status = job->from < job->to ? scan_range(&worker->scan, job->from, job->to) : 0;
    *matches = tally.count;
    return scan_end(&worker->scan, status < 0 ? status : 0);
}

int words_count_all(struct finder_worker *worker, struct find_job *job, uint64_t *words)
{
    scan_start(&worker->scan, job, (struct match_range_sink){0});
    return scan_end(&worker->scan, word_count_scan(&worker->scan, words));
}
