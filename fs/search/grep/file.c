#include "fs/search/grep/file.h"

#include "fs/search/grep/selection.h"
#include "fs/search/text/sniff.h"
#include "fs/search/walk/window.h"

#include <stdlib.h>

enum {
    /* With more context than this, the parts of a file would overlap too much to be worth it. */
    SPLIT_CONTEXT_MAX = 1000,
    UTF16_MARK_SIZE = 2,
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
    bool counts = prints || grep->options->report == REPORT_COUNTS;
    selection_begin(selection, part, counts ? grep->options->max_count : 1);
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
    if (!options->max_count || !part->to ||
        atomic_load_explicit(&part->tally->settled, memory_order_relaxed))
        return 0;
    /* A phrase may cross blocks, so only its finder knows what a ruled out block means. */
    bool ruled_out = !options->words.enabled && !options->invert && is_whole(part) &&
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

struct walk_job grep_file_job(struct grep *grep)
{
    enum search_report report = grep->options->report;
    return (struct walk_job){
        .create_worker = create_worker,
        .destroy_worker = destroy_worker,
        .visit = visit,
        .conclude = report == REPORT_LINES || report == REPORT_NOTHING ? NULL : conclude,
        .may_split = may_split,
        .context = grep,
    };
}
