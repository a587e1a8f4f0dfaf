/* Counts the selected lines. With -v that is all lines, less those that match. */
#include "fs/search/grep/range.h"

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
    range_say_skipped(selection, offset, size, cause);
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
    struct find_job job = range_begin(selection, file, from, to);
    job.skipped = count_skipped;
    if (invert) /* every block is opened to count its lines, so let the finder meet any damage */
        job.ruled_out = NULL;
    else if (selection->limit != OPTIONS_UNLIMITED)
        job.line = count_match;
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
