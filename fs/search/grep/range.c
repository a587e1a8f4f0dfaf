#include "fs/search/grep/range.h"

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
                             .ruled_out = selection->index_filter.index_filter ? ruled_out : NULL,
                             .context = selection,
                             .stats = &selection->stats};
}

int range_find(struct selection *selection, struct find_job *job)
{
    int result = selection->methods->run(selection->finder, job);
    return result ? result : selection->failure;
}
