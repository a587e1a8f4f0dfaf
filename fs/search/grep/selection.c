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
    selection->count = selection->printed_end = selection->pending = 0;
    selection->held_count = 0;
    selection->limit = limit;
    selection->shown_from = 0;
    selection->shown_to = UINT64_MAX;
    selection->numbers_lost = selection->damage_said = false;
}
