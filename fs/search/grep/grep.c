#include "fs/search/grep/grep.h"

#include "fs/search/grep/selection.h"
#include "fs/search/output/stats.h"
#include "fs/search/text/sniff.h"
#include "fs/search/walk/window.h"

#include <stdlib.h>

enum {
    /* With more context than this, the parts of a file would overlap too much to be worth it. */
    SPLIT_CONTEXT_MAX = 1000,
    UTF16_MARK_SIZE = 2,
};

struct grep {
    struct search *search;
    const struct search_options *options;
    struct matcher *matcher; /* NULL with --words */
    struct finder *finder;
    struct index_filter *index_filter;
    struct palette palette;
    uint64_t limit; /* of the lines that matter in one file */

    /* Each file's first group comes with a separator, and the very first is dropped here. */
    struct search_sink sink;
    size_t unwanted;

    bool watches_encodings;
    atomic_bool met_other_encoding;
    struct search_stats totals;
};

struct grep_worker {
    struct grep *grep;
    struct block_coder *coder;
    struct selection selection;
    struct window window;
    uint64_t files, files_ruled_out, plain_bytes;
};

/* How a part is to be searched. */
struct read_mode {
    const char *encoding; /* to convert from, or NULL */
    size_t mark_size;
    bool binary;
};

static void destroy_worker(void *context, void *opaque)
{
    struct grep *grep = context;
    struct grep_worker *worker = opaque;
    search_stats_add(&grep->totals, &worker->selection.stats);
    atomic_fetch_add(&grep->totals.files, worker->files);
    atomic_fetch_add(&grep->totals.files_ruled_out, worker->files_ruled_out);
    atomic_fetch_add(&grep->totals.plain_bytes, worker->plain_bytes);
    if (worker->selection.finder)
        grep->finder->methods->destroy_worker(worker->selection.finder);
    selection_free(&worker->selection);
    window_free(&worker->window);
    if (worker->coder)
        block_coder_destroy(worker->coder);
    free(worker);
}

static int create_worker(void *context, struct walker *walker, void **created)
{
    struct grep *grep = context;
    struct grep_worker *worker = calloc(1, sizeof *worker);
    if (!worker)
        return -ENOMEM;
    int result = block_coder_create(&worker->coder);
    worker->grep = grep;
    worker->window = (struct window){
        .coder = worker->coder, .walker = walker, .lines_kept = grep->options->before + 1};
    worker->selection = (struct selection){
        .options = grep->options,
        .methods = grep->finder->methods,
        .index_filter = {.index_filter = grep->index_filter},
        .printer = {.search = grep->search,
                    .palette = &grep->palette,
                    .walker = walker,
                    .wants = printer_wants(grep->options)},
        .reader = {.coder = worker->coder},
    };
    if (!result)
        result = grep->finder->methods->create_worker(grep->finder, &grep->search->stop,
                                                      &worker->selection.finder);
    if (result)
        destroy_worker(grep, worker);
    else
        *created = worker;
    return result;
}

static bool converts(const struct search_options *options)
{
    return options->encoding && options->encoding != encoding_utf8;
}

static bool may_split(void *context, const struct text_file *file)
{
    const struct search_options *options = ((const struct grep *)context)->options;
    if (options->report == REPORT_LINES &&
        (options->max_count != OPTIONS_UNLIMITED || options->before > SPLIT_CONTEXT_MAX ||
         options->after > SPLIT_CONTEXT_MAX))
        return false;
    if (converts(options))
        return !encoding_is_utf16(options->encoding) && sniff_is_surely_utf8(file);
    return options->matching.exact_line_ends || !sniff_may_be_utf16(file);
}

static bool is_whole(const struct walk_part *part)
{
    return !part->from && part->to == part->file->size;
}

/* A mark outranks --encoding, and so does being well-formed UTF-8: collections are mixed. */
static struct read_mode examine(struct grep_worker *worker, const struct walk_part *part)
{
    const struct search_options *options = worker->grep->options;
    const struct text_file *file = part->file;
    if (!options->encoding && sniff_is_plainly_text(file))
        return (struct read_mode){0};
    if (is_whole(part) && (!options->matching.exact_line_ends || converts(options))) {
        const char *marked = sniff_utf16(worker->coder, file);
        if (marked)
            return (struct read_mode){marked, UTF16_MARK_SIZE, false};
    }
    if (encoding_is_utf16(options->encoding))
        return (struct read_mode){options->encoding, 0, false};
    struct read_mode mode = {.binary = sniff_is_binary(worker->coder, file)};
    if (converts(options) && is_whole(part) && !sniff_is_utf8(worker->coder, file, 0, file->size))
        mode.encoding = options->encoding;
    return mode;
}

static void watch_encoding(struct grep_worker *worker, const struct walk_part *part)
{
    atomic_bool *met = &worker->grep->met_other_encoding;
    if (!atomic_load_explicit(met, memory_order_relaxed) &&
        !sniff_is_utf8(worker->coder, part->file, part->from, part->to))
        atomic_store(met, true);
}

static int search_converted(struct grep_worker *worker, const struct walk_part *part,
                            struct read_mode mode, bool prints)
{
    struct window *window = &worker->window;
    struct selection *selection = &worker->selection;
    int result = window_open(window, part, mode.encoding, mode.mark_size);
    while (!result && (result = window_slide(window)) == 1) {
        selection->numbers_lost |= window->damaged;
        selection->stats.decoded_bytes += window->to - window->from;
        result = prints ? selection_print(selection, &window->file, window->from, window->to,
                                          &window->newlines_before)
                        : selection_count(selection, &window->file, window->from, window->to);
    }
    return result;
}

static int search_part(struct grep_worker *worker, const struct walk_part *part,
                       struct read_mode mode)
{
    const struct grep *grep = worker->grep;
    struct selection *selection = &worker->selection;
    bool mentions = mode.binary && grep->options->report == REPORT_LINES;
    bool prints = !mode.binary && grep->options->report == REPORT_LINES;
    selection_begin(selection, part, mentions ? 1 : grep->limit);
    int result = mode.encoding ? search_converted(worker, part, mode, prints)
                 : prints      ? selection_print_part(selection)
                               : selection_count(selection, part->file, part->from, part->to);
    if (!selection->count)
        return result < 0 ? result : 0;

    atomic_store_explicit(&grep->search->matched, true, memory_order_relaxed);
    uint64_t total = atomic_fetch_add(&part->tally->count, selection->count) + selection->count;
    bool settles = !prints && total >= selection->limit;
    if (settles && !atomic_exchange(&part->tally->settled, true) && mentions && result >= 0)
        result = print_binary_match(&selection->printer);
    if (grep->options->report == REPORT_NOTHING)
        return -ECANCELED;
    return result < 0 ? result : 0;
}

static int visit(void *opaque, const struct walk_part *part)
{
    struct grep_worker *worker = opaque;
    const struct grep *grep = worker->grep;
    const struct search_options *options = grep->options;
    worker->files += !part->from;
    worker->plain_bytes += part->to - part->from;
    if (!grep->limit || !part->to ||
        atomic_load_explicit(&part->tally->settled, memory_order_relaxed))
        return 0;
    /* A phrase may cross blocks, so only its finder knows what a ruled out block means. */
    bool ruled_out = grep->matcher && !options->invert && is_whole(part) &&
                     index_filter_rules_out_file(&worker->selection.index_filter, part->file);
    struct read_mode mode = examine(worker, part);
    if (grep->watches_encodings && !mode.binary && !mode.encoding)
        watch_encoding(worker, part);
    if (options->binary == BINARY_AS_TEXT)
        mode.binary = false;
    if (mode.binary && options->binary == BINARY_SKIP)
        return 0;
    if (ruled_out && !mode.encoding) {
        worker->files_ruled_out++;
        return 0;
    }
    return search_part(worker, part, mode);
}

/* Where there is an index, most files are never read. */
static void prefetch(void *opaque, const struct text_file *file)
{
    const struct selection *selection = &((const struct grep_worker *)opaque)->selection;
    if (selection->methods->prefetch && !selection->index_filter.answer)
        selection->methods->prefetch(selection->finder, file);
}

static int conclude(void *opaque, const struct walk_part *part)
{
    struct grep_worker *worker = opaque;
    const struct search_options *options = worker->grep->options;
    struct search_printer *printer = &worker->selection.printer;
    uint64_t count = atomic_load(&part->tally->count);
    printer_begin(printer, part);
    if (options->report == REPORT_COUNTS)
        return print_count(printer, count < options->max_count ? count : options->max_count);
    return (count > 0) == (options->report == REPORT_FILES_WITH) ? print_name(printer) : 0;
}

static int write_without_first_separator(void *context, enum search_stream stream,
                                         struct bytes bytes)
{
    struct grep *grep = context;
    if (stream == SEARCH_OUTPUT) {
        size_t dropped = bytes.size < grep->unwanted ? bytes.size : grep->unwanted;
        grep->unwanted -= dropped;
        bytes = (struct bytes){bytes.data + dropped, bytes.size - dropped};
    }
    return bytes.size ? grep->sink.write(grep->sink.context, stream, bytes) : 0;
}

static int walk_files(struct grep *grep)
{
    struct search *search = grep->search;
    enum search_report report = grep->options->report;
    grep->sink = search->sink;
    if (grep->options->group_separator) {
        struct buffer separator = {0};
        printer_separator(grep->options, &grep->palette, &separator);
        int result = buffer_status(&separator);
        grep->unwanted = separator.size;
        buffer_free(&separator);
        if (result)
            return result;
        search->sink = (struct search_sink){write_without_first_separator, grep};
    }
    struct walk_job job = {
        .create_worker = create_worker,
        .destroy_worker = destroy_worker,
        .visit = visit,
        .prefetch = prefetch,
        .conclude = report == REPORT_LINES || report == REPORT_NOTHING ? NULL : conclude,
        .may_split = may_split,
        .context = grep,
    };
    int result = walk_run(search, &job);
    search->sink = grep->sink;
    return report == REPORT_NOTHING && atomic_load(&search->matched) ? 0 : result;
}

static int check_encoding(const struct search_options *options, struct error *error)
{
    struct decoder decoder = {0};
    if (converts(options) && decoder_open(&decoder, options->encoding))
        return error_set(error, -EINVAL, "this build cannot convert from %s", options->encoding);
    return 0;
}

static int create_finder(struct grep *grep, struct error *error)
{
    const struct search_options *options = grep->options;
    struct bytes patterns = buffer_bytes(&options->patterns);
    if (options->words.enabled) {
        struct words_options words = options_for_words(options);
        return words_finder_create(patterns, &words, &grep->finder, error);
    }
    int result = matcher_create(patterns, &options->matching, &grep->matcher, error);
    return result ? result : line_finder_create(grep->matcher, &grep->finder);
}

static bool has_wide_characters(const struct buffer *patterns)
{
    return !(text_traits(buffer_bytes(patterns)) & (TEXT_BLOCK_ASCII | TEXT_BLOCK_NOT_UTF8));
}

static int search_and_report(struct grep *grep)
{
    const struct search_options *options = grep->options;
    bool counts = options->report == REPORT_LINES || options->report == REPORT_COUNTS;
    grep->limit = counts || !options->max_count ? options->max_count : 1;
    grep->watches_encodings = !options->encoding && !options->no_messages &&
                              options->report != REPORT_NOTHING &&
                              has_wide_characters(&options->patterns);
    if (options->color == CHOICE_ALWAYS)
        grep->palette = palette_from(options->colors);
    int result = options_select_nothing(options) ? 0 : walk_files(grep);
    if (!result && atomic_load(&grep->met_other_encoding))
        result = search_say(grep->search, SEARCH_ADVICE,
                            "the pattern is not ASCII and some files are not valid UTF-8; "
                            "name their encoding, as in --encoding=windows-1252");
    if (result || !options->stats)
        return result;
    return search_stats_say(grep->search, &grep->totals,
                            grep->finder->methods->strategy(grep->finder),
                            index_filter_index_bytes(grep->index_filter));
}

int grep_run(struct search *search, struct error *error)
{
    struct grep grep = {.search = search, .options = search->options};
    int result = check_encoding(grep.options, error);
    if (!result)
        result = create_finder(&grep, error);
    if (!result)
        result = index_filter_create(grep.finder->methods->need(grep.finder), &grep.index_filter);
    if (!result) {
        result = search_and_report(&grep);
        index_filter_destroy(grep.index_filter);
    }
    if (grep.finder)
        grep.finder->methods->destroy(grep.finder);
    if (grep.matcher)
        matcher_destroy(grep.matcher);
    return result;
}
