/* Prints the selected lines: those that the finder reports or, with -v, the gaps between them. */
#include "fs/search/grep/context.h"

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
    if (has_context(selection->options) &&
        !(result = context_print_after(selection, line.plain_offset))) {
        if (found->around.size)
            lines_offer(&selection->reader,
                        line.plain_offset - (size_t)(line.text.data - found->around.data),
                        found->around);
        result = context_print_before(selection, line.plain_offset, line.number);
    }
    line.selected = true;
    if (!result)
        result = context_print_line(selection, &line);
    selection->pending = selection->options->after;
    return ++selection->count == selection->limit && !result ? SELECTION_COMPLETE : result;
}

static void match_skipped(void *context, uint64_t offset, uint64_t size, int cause)
{
    struct selection *selection = context;
    if (!selection->failure)
        selection->failure = context_print_after(selection, offset);
    selection->pending = 0;
    range_say_skipped(selection, offset, size, cause);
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
        result = context_print_before(selection, selection->next, selection->next_number);
    while (!result && read && selection->next < end && !is_complete(selection)) {
        struct printed_line line = {.plain_offset = selection->next,
                                    .number = selection->next_number++,
                                    .selected = selection->count < selection->limit};
        result = context_read_line(selection, line.plain_offset, &line.text, &read);
        if (!read) {
            selection->numbers_lost = true;
            break;
        }
        selection->count += line.selected;
        selection->pending = line.selected ? selection->options->after : selection->pending - 1;
        result = context_print_line(selection, &line);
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
        return selection->options->before ? context_hold_spans(selection, &line) : 0;
    selection->pending--;
    result = context_print_line(selection, &line);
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
    range_say_skipped(selection, offset, size, cause);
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
        result = range_find(selection, job);
    return result ? result : select_gap(selection, job->to);
}

int selection_print(struct selection *selection, const struct text_file *file, uint64_t from,
                    uint64_t to, const uint64_t *newlines_before)
{
    const struct search_options *options = selection->options;
    struct find_job job = range_begin(selection, file, from, to);
    job.wanted = selection->printer.wants |
                 (has_context(options) || selection->printer.search->streams ? FIND_OFFSETS : 0U);
    selection->base = newlines_before ? *newlines_before : 0;
    selection->base_known = newlines_before || !from || !(job.wanted & FIND_NUMBERS);
    lines_open(&selection->reader, file);
    if (options->invert)
        return print_inverted(selection, &job);
    job.context_lines = options->before > options->after ? options->before : options->after;
    job.line = select_match;
    job.skipped = match_skipped;
    int result = selection->count < selection->limit ? range_find(selection, &job) : 0;
    if (result >= 0)
        result = context_print_after(selection, to);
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
