#include "fs/search/grep/selection.h"

#include <stdlib.h>

void selection_free(struct selection *selection)
{
    printer_free(&selection->printer);
    lines_free(&selection->reader);
    free(selection->held);
    free(selection->spans);
}

void selection_begin(struct selection *selection, const struct walk_part *part, uint64_t limit)
{
    printer_begin(&selection->printer, part);
    selection->count = selection->printed_end = selection->selected_end = selection->pending = 0;
    selection->held_count = 0;
    selection->limit = limit;
    selection->shown_from = 0;
    selection->shown_to = UINT64_MAX;
    selection->numbers_lost = selection->damage_said = false;
}

void range_say_skipped(struct selection *selection, uint64_t offset, uint64_t size, int cause)
{
    struct search_printer *printer = &selection->printer;
    if (cause != -E2BIG)
        selection->numbers_lost = true;
    if (offset >= selection->shown_to || offset + size <= selection->shown_from)
        return;
    selection->damage_said = true;
    walker_skipped(printer->walker, printer->part, offset, size, cause);
}

static bool ruled_out(void *context, const struct text_block *block)
{
    struct selection *selection = context;
    return index_filter_rules_out(&selection->index_filter, block);
}

struct find_job range_begin(struct selection *selection, const struct text_file *file,
                            uint64_t from, uint64_t to)
{
    selection->file = file;
    selection->from = selection->next = from;
    selection->to = to;
    selection->failure = 0;
    return (struct find_job){.file = file,
                             .from = from,
                             .to = to,
                             .ruled_out = ruled_out,
                             .context = selection,
                             .stats = &selection->stats};
}

int range_find(struct selection *selection, struct find_job *job)
{
    int result = selection->methods->run(selection->finder, job);
    return result ? result : selection->failure;
}

static int count_match(void *context, const struct found_line *line)
{
    struct selection *selection = context;
    selection->selected_end = line->plain_offset + line->text.size + 1;
    return ++selection->count == selection->limit ? SELECTION_COMPLETE : 0;
}

/* Counts all the lines that start between `next` and `end`. */
static int count_all_lines(struct selection *selection, uint64_t end)
{
    struct block_coder *coder = selection->reader.coder;
    const struct text_file *file = selection->file;
    uint64_t newlines;
    if (end <= selection->next)
        return 0;
    int result = text_count_newlines(coder, file, selection->next, end, &newlines);
    if (!result)
        selection->count += newlines + text_starts_line(coder, file, selection->next) -
                            text_starts_line(coder, file, end);
    return result;
}

static void count_skipped(void *context, uint64_t offset, uint64_t size, int cause)
{
    struct selection *selection = context;
    range_say_skipped(selection, offset, size, cause);
    if (!selection->options->invert || selection->failure)
        return;
    selection->failure =
        count_all_lines(selection, offset < selection->to ? offset : selection->to);
    selection->next = offset + size;
}

/* With -v the count is that of all lines, less those that match. */
int selection_count(struct selection *selection, const struct text_file *file, uint64_t from,
                    uint64_t to)
{
    bool invert = selection->options->invert;
    uint64_t counted = selection->count;
    struct find_job job = range_begin(selection, file, from, to);
    job.skipped = count_skipped;
    if (invert) /* every block is opened to count its lines, so let the finder meet any damage */
        job.ruled_out = NULL;
    else if (selection->limit != OPTIONS_UNLIMITED)
        job.line = count_match;
    if (job.line && selection->printer.search->streams)
        job.wanted = FIND_TEXT | FIND_OFFSETS; /* for selected_end */
    int result = range_find(selection, &job);
    if (job.line)
        return result;
    if (!result && invert)
        result = count_all_lines(selection, to);
    if (result) {
        selection->count = counted;
        return result;
    }
    selection->count = invert ? selection->count - job.line_count : counted + job.line_count;
    return selection->count >= selection->limit ? SELECTION_COMPLETE : 0;
}
