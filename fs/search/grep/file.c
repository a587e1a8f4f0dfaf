#include "fs/search/grep/file.h"

#include "fs/search/grep/selection.h"
#include "fs/search/text/sniff.h"
#include "fs/search/walk/input.h"
#include "fs/search/walk/survey.h"

#include <stdlib.h>

enum {
    /* With more context than this, the parts of a file would overlap too much to be worth it. */
    SPLIT_CONTEXT_MAX = 1000,
    FILES_AHEAD = 2,
};

struct grep_worker {
    struct grep *grep;
    struct block_coder *coder;
    struct selection selection;
    struct search_input input;
    uint64_t files, files_ruled_out, plain_bytes;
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
    input_free(&worker->input);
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
    input_init(&worker->input, grep->search, walker, worker->coder);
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

static bool may_split(void *context, const struct text_file *file)
{
    const struct search_options *options = ((const struct grep *)context)->options;
    if (options->report == REPORT_LINES &&
        (options->max_count != OPTIONS_UNLIMITED || options->before > SPLIT_CONTEXT_MAX ||
         options->after > SPLIT_CONTEXT_MAX))
        return false;
    /* Whether to convert a file depends on all of it. */
    return !options->encoding || options->encoding == encoding_utf8 || sniff_is_surely_utf8(file);
}

/* As in grep, -m leaves a seekable standard input just after the last selected line. */
static void give_back_rest(const struct grep_worker *worker)
{
    const struct search_input *input = &worker->input;
    const struct selection *selection = &worker->selection;
    if (input->stream && input->stream->give_back && !input->window.form.encoding &&
        selection->count >= worker->grep->options->max_count && selection->selected_end)
        input->stream->give_back(input->stream, selection->selected_end);
}

static int search_windowed(struct grep_worker *worker, bool prints)
{
    const struct window *window = &worker->input.window;
    struct selection *selection = &worker->selection;
    int result = input_start(&worker->input);
    while (!result && (result = input_slide(&worker->input)) == 1) {
        selection->numbers_lost |= window->damaged;
        *(window->stream ? &worker->plain_bytes : &selection->stats.decoded_bytes) +=
            window->to - window->from;
        result = prints ? selection_print(selection, &window->file, window->from, window->to,
                                          &window->newlines_before)
                        : selection_count(selection, &window->file, window->from, window->to);
    }
    give_back_rest(worker);
    return result;
}

/* Whether the piece is a block whose count is the same in any file. A phrase may cross lines. */
static bool stands_alone(const struct text_file *file, const struct text_piece *piece,
                         bool by_words)
{
    bool starts = !piece->plain_offset, ends = piece->plain_offset + piece->size == file->size;
    if (!by_words) {
        starts |= piece != file->pieces && text_piece_ends_line(piece - 1) &&
                  piece[-1].plain_offset + piece[-1].size == piece->plain_offset;
        ends |= text_piece_ends_line(piece);
    }
    return starts && ends && piece->block && piece->size == piece->block->plain_size;
}

static int count_block(struct selection *selection, struct survey *survey,
                       const struct text_file *file, const struct text_piece *piece)
{
    uint64_t count, before = selection->count;
    if (survey_recall(survey, piece->block, &count)) {
        selection->count += count;
        return selection->count >= selection->limit ? SELECTION_COMPLETE : 0;
    }
    int result =
        selection_count(selection, file, piece->plain_offset, piece->plain_offset + piece->size);
    if (!selection->damage_said && (!result || (result == SELECTION_COMPLETE && !before)))
        survey_note(survey, piece->block, selection->count - before);
    return result;
}

/* In snapshots, a block that many versions share is scanned for the first of them. */
static int count_part(struct grep_worker *worker, const struct walk_part *part)
{
    struct selection *selection = &worker->selection;
    struct survey *survey = worker->input.form.binary ? NULL : worker->grep->search->survey;
    const struct text_file *file = part->file;
    uint64_t done = part->from;
    int result = 0;
    for (size_t i = survey ? text_piece_at(file, done) : file->piece_count;
         !result && i < file->piece_count && file->pieces[i].plain_offset < part->to; i++) {
        const struct text_piece *piece = &file->pieces[i];
        if (!stands_alone(file, piece, worker->grep->options->words.enabled))
            continue;
        if (done < piece->plain_offset)
            result = selection_count(selection, file, done, piece->plain_offset);
        if (!result)
            result = count_block(selection, survey, file, piece);
        done = piece->plain_offset + piece->size;
    }
    return result || done == part->to ? result : selection_count(selection, file, done, part->to);
}

static int search_part(struct grep_worker *worker, const struct walk_part *part)
{
    const struct grep *grep = worker->grep;
    const struct search_input *input = &worker->input;
    struct selection *selection = &worker->selection;
    bool mentions = input->form.binary && grep->options->report == REPORT_LINES;
    bool surveys = survey_is_under_way(grep->search);
    bool prints = !input->form.binary && grep->options->report == REPORT_LINES && !surveys;
    bool counts = prints || grep->options->report == REPORT_COUNTS;
    selection_begin(selection, part, counts ? grep->options->max_count : 1);
    selection->printer.file_size = input->stream ? input->stream->size : part->file->size;
    int result = input->windowed ? search_windowed(worker, prints)
                 : prints        ? selection_print_part(selection)
                                 : count_part(worker, part);
    if (!selection->count)
        return result < 0 ? result : 0;

    atomic_store_explicit(&grep->search->matched, true, memory_order_relaxed);
    uint64_t total = atomic_fetch_add(&part->tally->count, selection->count) + selection->count;
    bool settles = !prints && total >= selection->limit;
    if (settles && !atomic_exchange(&part->tally->settled, true) && mentions && result >= 0)
        result = print_binary_match(&selection->printer);
    if (grep->options->report == REPORT_NOTHING && !surveys)
        return -ECANCELED;
    return result < 0 ? result : 0;
}

/* Without an index, small files are passed so quickly that each one's Bloom filter would be waited
 * for. This takes a sixth off the search for a rare word. */
static void prefetch_ahead(const struct grep_worker *worker, const struct walk_part *part)
{
    const struct tree_view *view = worker->grep->search->view;
    const struct selection *selection = &worker->selection;
    if (!selection->index_filter.answer && selection->methods->prefetch &&
        part->node + FILES_AHEAD < view->node_count)
        selection->methods->prefetch(selection->finder,
                                     &view->nodes[part->node + FILES_AHEAD].text);
}

static int visit(void *opaque, const struct walk_part *part)
{
    struct grep_worker *worker = opaque;
    const struct search_options *options = worker->grep->options;
    bool stored = !worker->grep->search->streams;
    worker->files += !part->from;
    worker->plain_bytes += stored ? part->to - part->from : 0;
    if (options->lists_files) {
        atomic_store(&worker->grep->search->matched, true);
        return 0;
    }
    if ((stored && !options->max_count) || !part->to ||
        atomic_load_explicit(&part->tally->settled, memory_order_relaxed))
        return 0;
    /* A phrase may cross blocks, so only its finder knows what a ruled out block means. */
    bool ruled_out = stored && !options->words.enabled && !options->invert && !part->from &&
                     part->to == part->file->size &&
                     index_filter_rules_out_file(&worker->selection.index_filter, part->file);
    if (!input_open(&worker->input, part) || !options->max_count)
        return 0;
    if (ruled_out && !worker->input.windowed) {
        worker->files_ruled_out++;
        return 0;
    }
    prefetch_ahead(worker, part);
    int result = search_part(worker, part);
    /* A wrong guess, or a pattern that is written for the raw bytes, must not cost a match. */
    if (!result && !worker->selection.count && !options->invert && input_undo_guess(&worker->input))
        result = search_part(worker, part);
    return result;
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
        .only_counts =
            report != REPORT_LINES && report != REPORT_NOTHING && !grep->options->lists_files,
    };
}
