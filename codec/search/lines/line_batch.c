#include "codec/search/lines/line_batch.h"

#include <stdlib.h>

enum {
    TEXT_FETCHED = 32,             /* bytes of an entry */
    BATCH_RANKS = 256,             /* so many end a batch */
    FETCHED_MAX = 4 * BATCH_RANKS, /* of one batch */
};

int line_batch_init(struct line_batch *batch, struct line_report *report)
{
    batch->report = report;
    batch->ranks = malloc((BATCH_RANKS + BLOCK_PLAIN_MAX) * sizeof *batch->ranks);
    int status = excerpt_init(&batch->excerpt, report->coder);
    return status || batch->ranks ? status : -ENOMEM;
}

void line_batch_free(struct line_batch *batch)
{
    excerpt_free(&batch->excerpt);
    free(batch->ranks);
}

void line_batch_open(struct line_batch *batch, const struct text_piece *piece,
                     const struct block *block, uint32_t universe)
{
    excerpt_open(&batch->excerpt, piece->block->segment->vocab, universe, block,
                 line_report_wanted(batch->report) & FIND_OFFSETS);
    batch->plain_offset = piece->plain_offset;
    batch->newlines_before = line_report_newlines_before(batch->report, piece->plain_offset);
    batch->run_count = batch->rank_count = 0;
    batch->ending = 0;
}

/* A window of the whole block can count what precedes a codeword more cheaply than the excerpt. */
static void locate(const struct line_batch *batch, struct rank_window *window, size_t index,
                   struct excerpt_codewords *codewords)
{
    codewords->is_counted = window->is_whole && !batch->excerpt.tracks_offsets;
    if (!codewords->is_counted) {
        codewords->position.coded_offset = (uint32_t)rank_window_offset(window, index);
        return;
    }
    if (codewords->has_escapes || (line_report_wanted(batch->report) & FIND_NUMBERS))
        rank_window_count(window, index);
    codewords->position =
        (struct block_position){.newlines = window->newlines, .spelled_count = window->escapes};
}

int line_batch_add(struct line_batch *batch, struct rank_window *window, line_place start,
                   line_place end, bool is_proven)
{
    size_t first = place_index(start), count = place_index(end) + (place_newlines(end) > 0) - first;
    uint32_t *ranks = batch->ranks + batch->rank_count;
    const struct vocab_cell *cells = batch->excerpt.tables->cells;
    unsigned traits = 0;
    for (size_t i = 0; i < count; i++) {
        ranks[i] = window->ranks[first + i];
        traits |= window->traits[first + i];
    }
    for (size_t i = 0, fetched = vocab_is_expanded(batch->excerpt.vocab) ? count : 0; i < fetched;
         i++)
        __builtin_prefetch(&cells[ranks[i]]);
    struct batched_run *run = &batch->runs[batch->run_count++];
    *run = (struct batched_run){
        .codewords = {.count = (uint32_t)count, .has_escapes = traits & TRAIT_ESCAPES},
        .dropped = place_newlines(start),
        .kept = place_newlines(end) ? place_newlines(end) : SIZE_MAX,
        .is_proven = is_proven};
    locate(batch, window, first, &run->codewords);
    batch->rank_count += count;
    return batch->run_count == BATCH_RUNS_MAX || batch->rank_count >= BATCH_RANKS
               ? line_batch_flush(batch)
               : 0;
}

static void fetch_outline_text(struct vocab_cells cells, size_t count)
{
    for (size_t i = 0; i < count && i < FETCHED_MAX; i++) {
        const uint8_t *text = cells.text + vocab_outline_offset(&cells.cells[cells.indexes[i]]);
        __builtin_prefetch(text);
        __builtin_prefetch(text + TEXT_FETCHED - 1);
    }
}

static int report_run(struct line_batch *batch, const struct batched_run *run)
{
    struct line_report *report = batch->report;
    struct excerpt_lines part = {.dropped = run->dropped,
                                 .kept = run->kept,
                                 .is_numbered = line_report_wanted(report) & FIND_NUMBERS};
    excerpt_adopt(&batch->excerpt, &run->codewords);
    int status = excerpt_decode_lines(&batch->excerpt, &part);
    if (status)
        return status;
    struct lines lines = {part.text, batch->plain_offset + part.plain_offset,
                          batch->newlines_before + part.newlines_before};
    report->job->stats->decoded_bytes += lines.text.size;
    report->job->stats->candidate_lines++;
    if (!run->is_proven || lines.text.size == 0) {
        batch->ending = line_report_matches(report, &lines);
        return 0;
    }
    lines.text.size -= lines.text.data[lines.text.size - 1] == '\n';
    batch->ending =
        line_report_line(report, &(struct found_line){.plain_offset = lines.plain_offset,
                                                      .newlines_before = lines.newlines_before,
                                                      .text = lines.text});
    return 0;
}

int line_batch_flush(struct line_batch *batch)
{
    if (batch->run_count == 0)
        return 0;
    struct vocab_cells cells;
    int status = vocab_cells_of(batch->excerpt.vocab,
                                (struct vocab_ranks){batch->ranks, (uint32_t)batch->rank_count}, 0,
                                &batch->excerpt.passing_cells, &cells);
    if (!status)
        fetch_outline_text(cells, batch->rank_count);
    for (size_t i = 0; i < batch->run_count && !status && !batch->ending; i++) {
        batch->runs[i].codewords.cells = cells;
        cells.indexes += batch->runs[i].codewords.count;
        status = report_run(batch, &batch->runs[i]);
    }
    batch->run_count = batch->rank_count = 0;
    return status;
}

void line_batch_count(struct line_batch *batch, size_t count)
{
    if (!batch->report->job->line) {
        batch->report->job->line_count += count;
        return;
    }
    while (count-- && !batch->ending)
        batch->ending = line_report_line(batch->report, &(struct found_line){0});
}
