#include "fs/store/search/selection.h"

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
    selection->count = selection->printed_end = selection->pending = 0;
    selection->held_count = 0;
    selection->limit = limit;
    selection->shown_from = 0;
    selection->shown_to = UINT64_MAX;
    selection->numbers_lost = selection->damage_said = false;
}

static bool is_shown(const struct selection *selection, uint64_t offset)
{
    return offset >= selection->shown_from && offset < selection->shown_to;
}

static bool spoils_only_a_range(int result)
{
    return result == -EDAMAGED || result == -EIO || result == -E2BIG;
}

static void say_skipped(struct selection *selection, uint64_t offset, uint64_t size, int cause)
{
    struct printer *printer = &selection->printer;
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
    return shortlist_rules_out(&selection->shortlist, block);
}

static struct find_job begin_range(struct selection *selection, const struct text_file *file,
                                   uint64_t from, uint64_t to)
{
    selection->file = file;
    selection->from = selection->next = from;
    selection->to = to;
    selection->failure = 0;
    return (struct find_job){.file = file,
                             .from = from,
                             .to = to,
                             .ruled_out = selection->shortlist.shortlist ? ruled_out : NULL,
                             .context = selection,
                             .stats = &selection->stats};
}

static int run_finder(struct selection *selection, struct find_job *job)
{
    int result = selection->methods->run(selection->finder, job);
    return result ? result : selection->failure;
}

/* Counting */

static int count_match(void *context, const struct found_line *line)
{
    struct selection *selection = context;
    (void)line;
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
    say_skipped(selection, offset, size, cause);
    if (!selection->options->invert || selection->failure)
        return;
    selection->failure =
        count_all_lines(selection, offset < selection->to ? offset : selection->to);
    selection->next = offset + size;
}

int selection_count(struct selection *selection, const struct text_file *file, uint64_t from,
                    uint64_t to)
{
    bool invert = selection->options->invert;
    uint64_t counted = selection->count;
    struct find_job job = begin_range(selection, file, from, to);
    job.skipped = count_skipped;
    if (invert) /* every block is opened to count its lines, so let the finder meet any damage */
        job.ruled_out = NULL;
    else if (selection->limit != OPTIONS_UNLIMITED)
        job.line = count_match;
    int result = run_finder(selection, &job);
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

/* Printing */

static bool has_context(const struct search_options *options)
{
    return options->before || options->after || options->group_separator;
}

/* A thread takes the parts of a file in order, so it need only count on from its last one. */
static void count_base(struct selection *selection)
{
    struct newline_mark *mark = &selection->mark;
    if (mark->file != selection->file || mark->offset > selection->from)
        *mark = (struct newline_mark){.file = selection->file};
    uint64_t newlines;
    if (mark->damaged || text_count_newlines(selection->reader.coder, mark->file, mark->offset,
                                             selection->from, &newlines))
        mark->damaged = true;
    else
        mark->newlines += newlines;
    mark->offset = selection->from;
    selection->numbers_lost |= mark->damaged;
    selection->base = mark->newlines;
    selection->base_known = true;
}

static uint64_t number_of(struct selection *selection, uint64_t newlines_in_range)
{
    if (!selection->base_known)
        count_base(selection);
    return selection->base + newlines_in_range + 1;
}

static int emit(struct selection *selection, struct printed_line *line)
{
    selection->printed_end = line->plain_offset + line->text.size + 1;
    selection->printed_number = line->number;
    if (selection->numbers_lost)
        line->number = 0;
    return is_shown(selection, line->plain_offset) ? print_line(&selection->printer, line) : 0;
}

/* A line that cannot be read is left out. The finder has usually said why. */
static int read_line(struct selection *selection, uint64_t offset, struct bytes *text, bool *read)
{
    int result = lines_read(&selection->reader, offset, text);
    *read = !result;
    if (!spoils_only_a_range(result))
        return result;
    if (!selection->damage_said && is_shown(selection, offset)) {
        walker_say(selection->printer.walker, selection->printer.part, SEARCH_FAILED,
                   result == -E2BIG ? "A line is too long to print" : error_cause(result));
        selection->damage_said = true;
    }
    return 0;
}

/* Prints the context that is due after the last line, as far as `end`. */
static int print_after(struct selection *selection, uint64_t end)
{
    int result = 0;
    while (!result && selection->pending && selection->printed_end < end) {
        struct printed_line line = {.plain_offset = selection->printed_end,
                                    .number = selection->printed_number + 1};
        bool read;
        result = read_line(selection, line.plain_offset, &line.text, &read);
        selection->pending = read ? selection->pending - 1 : 0;
        if (read)
            result = emit(selection, &line);
    }
    return result;
}

/* Keeps a line's matches for as long as it could become context. */
static int hold_spans(struct selection *selection, const struct printed_line *line)
{
    uint64_t serial = ++selection->held_serial;
    size_t stale = 0, count = selection->held_count;
    if (count + line->span_count > selection->held_capacity) {
        while (stale < count &&
               serial - selection->held[stale].line_serial >= selection->options->before)
            stale++;
        for (size_t i = stale; i < count; i++)
            selection->held[i - stale] = selection->held[i];
        selection->held_count = count -= stale;
        if (array_reserve(&selection->held, &selection->held_capacity,
                          2 * (count + line->span_count), sizeof *selection->held))
            return -ENOMEM;
    }
    for (size_t i = 0; i < line->span_count; i++)
        selection->held[selection->held_count++] =
            (struct held_span){line->plain_offset, serial, line->spans[i]};
    return 0;
}

/* Gives a line its held matches, looking from `*index` on. */
static int restore_spans(struct selection *selection, struct printed_line *line, size_t *index)
{
    for (; *index < selection->held_count; ++*index) {
        const struct held_span *held = &selection->held[*index];
        if (held->line_offset > line->plain_offset)
            break;
        if (held->line_offset < line->plain_offset)
            continue;
        if (array_reserve(&selection->spans, &selection->span_capacity, line->span_count + 1,
                          sizeof *selection->spans))
            return -ENOMEM;
        selection->spans[line->span_count++] = held->span;
        line->spans = selection->spans;
    }
    return 0;
}

/* Prints what goes before a selected line: the separator, if it starts a group, and context. */
static int print_before(struct selection *selection, uint64_t offset, uint64_t number)
{
    const struct search_options *options = selection->options;
    uint64_t start = offset;
    number -= lines_rewind(&selection->reader, &start, selection->printed_end, options->before);
    if (options->group_separator && (!selection->printed_end || start != selection->printed_end) &&
        is_shown(selection, start))
        printer_separator(options, selection->printer.palette,
                          walker_output(selection->printer.walker));
    int result = 0;
    bool read = true;
    for (size_t held = 0; !result && read && start < offset; start = selection->printed_end) {
        struct printed_line line = {.plain_offset = start, .number = number++};
        result = read_line(selection, start, &line.text, &read);
        if (read && !(result = restore_spans(selection, &line, &held)))
            result = emit(selection, &line);
    }
    selection->held_count = 0;
    return result ? result : walker_commit(selection->printer.walker);
}

static struct printed_line as_printed(struct selection *selection, const struct found_line *found)
{
    return (struct printed_line){.text = found->text,
                                 .plain_offset = found->plain_offset,
                                 .number = number_of(selection, found->newlines_before),
                                 .spans = found->spans,
                                 .span_count = found->span_count};
}

static int select_match(void *context, const struct found_line *found)
{
    struct selection *selection = context;
    struct printed_line line = as_printed(selection, found);
    int result = 0;
    if (has_context(selection->options) && !(result = print_after(selection, line.plain_offset)))
        result = print_before(selection, line.plain_offset, line.number);
    line.selected = true;
    if (!result)
        result = emit(selection, &line);
    selection->pending = selection->options->after;
    return ++selection->count == selection->limit && !result ? SELECTION_COMPLETE : result;
}

static void match_skipped(void *context, uint64_t offset, uint64_t size, int cause)
{
    struct selection *selection = context;
    if (!selection->failure)
        selection->failure = print_after(selection, offset);
    selection->pending = 0;
    say_skipped(selection, offset, size, cause);
}

static bool is_complete(const struct selection *selection)
{
    return selection->count == selection->limit && !selection->pending;
}

/* With -v, selects the lines from `next` to `end`. Past the limit they are only context. */
static int select_gap(struct selection *selection, uint64_t end)
{
    int result = 0;
    bool read = true;
    if (selection->next < end && selection->count < selection->limit &&
        has_context(selection->options))
        result = print_before(selection, selection->next, selection->next_number);
    while (!result && read && selection->next < end && !is_complete(selection)) {
        struct printed_line line = {.plain_offset = selection->next,
                                    .number = selection->next_number++,
                                    .selected = selection->count < selection->limit};
        result = read_line(selection, line.plain_offset, &line.text, &read);
        if (!read) {
            selection->numbers_lost = true;
            break;
        }
        selection->count += line.selected;
        selection->pending = line.selected ? selection->options->after : selection->pending - 1;
        result = emit(selection, &line);
        selection->next = selection->printed_end;
    }
    return !result && is_complete(selection) ? SELECTION_COMPLETE : result;
}

static int reject_match(void *context, const struct found_line *found)
{
    struct selection *selection = context;
    struct printed_line line = as_printed(selection, found);
    int result = selection->failure ? selection->failure : select_gap(selection, line.plain_offset);
    selection->next = line.plain_offset + line.text.size + 1;
    selection->next_number = line.number + 1;
    if (result)
        return result;
    if (!selection->pending)
        return selection->options->before ? hold_spans(selection, &line) : 0;
    selection->pending--;
    result = emit(selection, &line);
    return !result && is_complete(selection) ? SELECTION_COMPLETE : result;
}

/* Moves `next` to the first line that starts at or after `offset`. */
static int resume_at(struct selection *selection, uint64_t offset)
{
    selection->next = offset;
    int result = lines_align(&selection->reader, &selection->next, selection->to);
    selection->next_number += selection->next != offset;
    if (spoils_only_a_range(result)) /* the finder will say so, and then where to go on */
        selection->next = selection->to;
    return spoils_only_a_range(result) ? 0 : result;
}

static void rejection_skipped(void *context, uint64_t offset, uint64_t size, int cause)
{
    struct selection *selection = context;
    if (!selection->failure)
        selection->failure = select_gap(selection, offset < selection->to ? offset : selection->to);
    if (selection->failure)
        return;
    selection->pending = 0;
    selection->numbers_lost = true;
    say_skipped(selection, offset, size, cause);
    selection->failure = resume_at(selection, offset + size);
}

static int print_inverted(struct selection *selection, struct find_job *job)
{
    job->wanted |= FIND_OFFSETS;
    job->line = reject_match;
    job->skipped = rejection_skipped;
    job->ruled_out = NULL; /* all will be decoded, so let the finder meet any damage */
    selection->next_number = number_of(selection, 0);
    int result = resume_at(selection, job->from);
    if (!result)
        result = run_finder(selection, job);
    return result ? result : select_gap(selection, job->to);
}

int selection_print(struct selection *selection, const struct text_file *file, uint64_t from,
                    uint64_t to, const uint64_t *newlines_before)
{
    const struct search_options *options = selection->options;
    struct find_job job = begin_range(selection, file, from, to);
    job.wanted = selection->printer.wants | (has_context(options) ? FIND_OFFSETS : 0U);
    selection->base = newlines_before ? *newlines_before : 0;
    selection->base_known = newlines_before || !from || !(job.wanted & FIND_NUMBERS);
    lines_open(&selection->reader, file);
    if (options->invert)
        return print_inverted(selection, &job);
    job.line = select_match;
    job.skipped = match_skipped;
    int result = selection->count < selection->limit ? run_finder(selection, &job) : 0;
    if (result >= 0)
        result = print_after(selection, to);
    return !result && is_complete(selection) ? SELECTION_COMPLETE : result;
}

static uint64_t piece_newlines(struct selection *selection, const struct text_piece *piece)
{
    uint64_t newlines;
    /* Context does not cross damage, so there is no need to look beyond it. */
    if (text_count_newlines(selection->reader.coder, selection->printer.part->file,
                            piece->plain_offset, piece->plain_offset + piece->size, &newlines))
        return INT32_MAX;
    return newlines;
}

int selection_print_part(struct selection *selection)
{
    const struct search_options *options = selection->options;
    const struct walk_part *part = selection->printer.part;
    const struct text_file *file = part->file;
    if (!has_context(options) || (!part->from && part->to == file->size))
        return selection_print(selection, file, part->from, part->to, NULL);

    /* The line before the part decides on a separator, and the lines before that decide on it. */
    size_t first = text_piece_at(file, part->from), end = text_piece_at(file, part->to);
    for (uint64_t lines = 0; first && lines < options->after + 3;)
        lines += piece_newlines(selection, &file->pieces[--first]);
    for (uint64_t lines = 0; end < file->piece_count && lines < options->before + 1;)
        lines += piece_newlines(selection, &file->pieces[end++]);
    selection->shown_from = part->from;
    selection->shown_to = part->to;
    return selection_print(selection, file, first ? file->pieces[first].plain_offset : 0,
                           end < file->piece_count ? file->pieces[end].plain_offset : file->size,
                           NULL);
}
