#include "fs/search/grep/context.h"

int context_print_line(struct selection *selection, struct printed_line *line)
{
    selection->printed_end = line->plain_offset + line->text.size + 1;
    selection->printed_number = line->number;
    if (line->selected)
        selection->selected_end = selection->printed_end;
    if (selection->numbers_lost)
        line->number = 0;
    return range_shows(selection, line->plain_offset) ? print_line(&selection->printer, line) : 0;
}

int context_read_line(struct selection *selection, uint64_t offset, struct bytes *text, bool *read)
{
    int result = lines_read(&selection->reader, offset, text);
    *read = !result;
    if (!spoils_only_a_range(result))
        return result;
    if (!selection->damage_said && range_shows(selection, offset)) {
        walker_say(selection->printer.walker, selection->printer.part, SEARCH_FAILED,
                   result == -E2BIG ? "A line is too long to print" : error_cause(result));
        selection->damage_said = true;
    }
    return 0;
}

int context_print_after(struct selection *selection, uint64_t end)
{
    int result = 0;
    while (!result && selection->pending && selection->printed_end < end) {
        struct printed_line line = {.plain_offset = selection->printed_end,
                                    .number = selection->printed_number + 1};
        bool read;
        result = context_read_line(selection, line.plain_offset, &line.text, &read);
        selection->pending = read ? selection->pending - 1 : 0;
        if (read)
            result = context_print_line(selection, &line);
    }
    return result;
}

int context_hold_spans(struct selection *selection, const struct printed_line *line)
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

int context_print_before(struct selection *selection, uint64_t offset, uint64_t number)
{
    const struct search_options *options = selection->options;
    uint64_t start = offset;
    number -= lines_rewind(&selection->reader, &start, selection->printed_end, options->before);
    if (options->group_separator && (!selection->printed_end || start != selection->printed_end) &&
        range_shows(selection, start))
        printer_separator(options, selection->printer.palette,
                          walker_output(selection->printer.walker));
    int result = 0;
    bool read = true;
    for (size_t held = 0; !result && read && start < offset; start = selection->printed_end) {
        struct printed_line line = {.plain_offset = start, .number = number++};
        result = context_read_line(selection, start, &line.text, &read);
        if (read && !(result = restore_spans(selection, &line, &held)))
            result = context_print_line(selection, &line);
    }
    selection->held_count = 0;
    return result ? result : walker_commit(selection->printer.walker);
}
