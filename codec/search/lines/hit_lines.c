#include "codec/search/lines/hit_lines.h"

#include <limits.h>
#include <stdlib.h>

enum {
    MARGIN_MIN = 12, /* bytes of codewords on each side of a hit, besides those for its lines */
    MARGIN_GROWTH = 4,
    WINDOW_TOO_SMALL = 1,
};

int hit_lines_init(struct hit_lines *lines, struct line_report *report, bool is_exact)
{
    lines->is_exact = is_exact;
    lines->indexes = malloc((FILTER_INPUT_MAX + 1) * sizeof *lines->indexes);
    int status = lines->indexes ? line_batch_init(&lines->batch, report) : -ENOMEM;
    return status ? status : rank_window_init(&lines->window);
}

void hit_lines_free(struct hit_lines *lines)
{
    line_batch_free(&lines->batch);
    rank_window_free(&lines->window);
    free(lines->indexes);
}

size_t hit_lines_context(const struct hit_lines *lines, const struct block *block)
{
    const struct line_report *report = lines->batch.report;
    uint64_t context = line_report_wanted(report) ? report->job->context_lines : 0;
    return context < block->newlines ? (size_t)context : block->newlines;
}

static void open_block(struct hit_lines *lines, const struct text_piece *piece,
                       const struct block *block, uint32_t universe)
{
    struct rank_window *window = &lines->window;
    line_batch_open(&lines->batch, piece, block, universe);
    window->codewords = block->payload;
    window->code = lines->batch.excerpt.code;
    window->shapes = lines->batch.excerpt.tables->shapes;
    window->universe = universe;
    window->floor = lines->refused = 0;
    window->has_floor = true;
    lines->has_run = false;
    lines->escape_cursor = (struct escape_cursor){0, 0};
    lines->context = hit_lines_context(lines, block);
}

int hit_lines_open_whole(struct hit_lines *lines, const struct text_piece *piece,
                         const struct block *block, struct bytes table)
{
    open_block(lines, piece, block, (uint32_t)table.size);
    lines->window.is_whole = true;
    return rank_window_load(&lines->window, 0, block->payload.size, table.data);
}

static unsigned marks_of(const struct hit_lines *lines, size_t index)
{
    const struct rank_window *window = &lines->window;
    if (!lines->hits)
        return lines->marks;
    if (lines->hits->ordinal_count && (window->traits[index] & TRAIT_ESCAPES))
        return MARK_ALL;
    return rank_set_marks(&lines->hits->plan->set, window->ranks[index]);
}

/* Whether the hit alone shows that the lines it marks match. An exact need is met by any token that
 * passes a decisive term, except that with -w a neighbour may lengthen the word. */
static bool is_proof(const struct hit_lines *lines, size_t index, unsigned marks)
{
    const struct rank_window *window = &lines->window;
    if (!lines->is_exact || !lines->hits || marks & (MARK_UNSURE | MARK_INNER_LINE))
        return false;
    const struct plan *plan = lines->hits->plan;
    if (!plan->probe->bounded)
        return true;
    if ((index == 0 && window->from > 0) ||
        (index + 1 == window->count && window->to < window->codewords.size))
        return false;
    unsigned traits = 0;
    for (size_t i = index - (index > 0); i <= index + 1 && i < window->count; i++)
        traits |= plan->traits[window->ranks[i]];
    return !(traits & TRAIT_JOINS_WORDS);
}

static bool has_member(const struct rank_window *window, const struct rank_set *set, size_t first,
                       size_t last)
{
    struct rank_bits bits = rank_set_bits(set);
    bool found = false;
    for (size_t at = first; at <= last; at++)
        found |= rank_bits_has(bits, window->ranks[at]);
    return found;
}

/* A bit for each neighbour that a spelled token of the codewords from `first` to `last` may pass.
 * A token counts only within reach of a hit, unless some hit there is an entry of the vocabulary:
 * that has no ordinal to measure from. */
static unsigned spelled_neighbours(struct hit_lines *lines, size_t first, size_t last)
{
    const struct rank_window *window = &lines->window;
    const struct candidate_hits *hits = lines->hits;
    if (!hits->neighbour_marks || !window->is_whole)
        return ~hits->unspelled_neighbours;
    uint32_t from = rank_window_escapes_before(window, first, &lines->escape_cursor);
    uint32_t to = rank_window_escapes_before(window, last + 1, &lines->escape_cursor);
    if (to > lines->batch.excerpt.block->spelled_count)
        return UINT_MAX; /* decoding finds the damage */
    unsigned marks = 0;
    for (; from < to; from++)
        marks |= hits->neighbour_marks[from];
    if (!hits->plan->has_reach || has_member(window, &hits->plan->set, first, last))
        return marks;
    return marks & marks >> NEAR_SHIFT;
}

static bool has_neighbours(struct hit_lines *lines, line_place start, line_place end)
{
    const struct rank_window *window = &lines->window;
    const struct plan *plan = lines->hits->plan;
    size_t first = place_index(start), last = place_index(end) - (place_newlines(end) == 0);
    unsigned spelled = plan->neighbour_count ? spelled_neighbours(lines, first, last) : 0;
    for (size_t i = 0; i < plan->neighbour_count; i++) {
        struct rank_bits bits = rank_set_bits(&plan->neighbours[i]);
        unsigned found = 0, escapes = spelled >> i & 1 ? TRAIT_ESCAPES : 0;
        for (size_t at = first; at <= last; at++)
            found |= rank_bits_has(bits, window->ranks[at]) | (window->traits[at] & escapes);
        if (!found)
            return false;
    }
    return true;
}

static int end_run(struct hit_lines *lines)
{
    bool had_run = lines->has_run;
    lines->has_run = false;
    return had_run ? line_batch_add(&lines->batch, &lines->window, lines->run_start,
                                    lines->window.floor, false)
                   : 0;
}

static void raise_floor(struct rank_window *window, line_place floor)
{
    window->floor = floor;
    window->has_floor = true;
}

/* Takes the lines from `start` up to `end` with their context. Those that touch make one run. */
static int take_with_context(struct hit_lines *lines, line_place start, line_place end)
{
    struct rank_window *window = &lines->window;
    if (start > window->floor && !rank_window_rewind(window, lines->context, &start))
        return WINDOW_TOO_SMALL;
    if (place_newlines(end) && !rank_window_advance(window, lines->context, &end))
        return WINDOW_TOO_SMALL;
    if (end <= window->floor)
        return 0;
    int status = start > window->floor ? end_run(lines) : 0;
    if (!lines->has_run)
        lines->run_start = start > window->floor ? start : window->floor;
    lines->has_run = true;
    raise_floor(window, end);
    return status;
}

/* Returns WINDOW_TOO_SMALL, having changed nothing, if the hit's lines reach outside the window. */
static int follow_hit(struct hit_lines *lines, size_t index)
{
    struct rank_window *window = &lines->window;
    unsigned marks = marks_of(lines, index);
    size_t newlines = rank_window_newlines(window, index);
    /* Places in the first and the last of the lines that it marks. */
    line_place start = place_at(index, marks & MARK_FIRST_LINE   ? 0
                                       : marks & MARK_INNER_LINE ? newlines > 0
                                                                 : newlines);
    line_place end = place_at(index, marks & MARK_LAST_LINE    ? newlines
                                     : marks & MARK_INNER_LINE ? newlines - (newlines > 0)
                                                               : 0);
    if (!marks || end < lines->refused || (end < window->floor && !lines->context))
        return 0;
    bool is_proven = is_proof(lines, index, marks), is_single = start >= end;
    bool are_two = !is_single && start >= window->floor;
    if (!rank_window_advance(window, 1, &end))
        return WINDOW_TOO_SMALL;
    if (is_proven && !line_report_wanted(lines->batch.report)) {
        line_batch_count(&lines->batch, 1U + are_two);
        raise_floor(window, end);
        return 0;
    }
    bool is_covered = start < window->floor;
    if (!rank_window_rewind(window, 0, &start))
        return WINDOW_TOO_SMALL;
    if (!is_covered && lines->hits && !has_neighbours(lines, start, end)) {
        lines->refused = end;
        return 0;
    }
    if (lines->context) {
        int status = take_with_context(lines, start, end);
        lines->refused = status ? lines->refused : end;
        return status;
    }
    raise_floor(window, end);
    return line_batch_add(&lines->batch, window, start, end, is_proven && is_single);
}

static int finish(struct hit_lines *lines, int status)
{
    if (!status && !lines->batch.ending)
        status = end_run(lines);
    return status ? status : line_batch_flush(&lines->batch);
}

int hit_lines_follow_indexes(struct hit_lines *lines, const struct candidate_hits *hits,
                             unsigned marks, size_t count)
{
    lines->hits = hits;
    lines->marks = marks;
    int status = 0;
    for (size_t i = 0; i < count && !status && !lines->batch.ending; i++)
        status = follow_hit(lines, lines->indexes[i]);
    return finish(lines, status);
}

/* Where the lines that are settled end: after so many newlines of the codeword at this offset. */
struct settled {
    size_t coded_offset, newlines;
};

/* Loads the codewords around a hit, and around those that follow it closely. */
static int load_around(struct hit_lines *lines, size_t hit, size_t margin, struct settled *settled)
{
    struct rank_window *window = &lines->window;
    const struct candidate_hits *hits = lines->hits;
    int status = end_run(lines);
    if (status)
        return status;
    if (window->has_floor && window->count)
        *settled = (struct settled){rank_window_offset(window, place_index(window->floor)),
                                    place_newlines(window->floor)};
    size_t from = hits->ends[hit] > margin ? hits->ends[hit] - margin : 0,
           to = hits->ends[hit] + margin;
    while (++hit < hits->count && hits->ends[hit] < to + margin)
        to = hits->ends[hit] + margin;
    from = codeword_start(window->code, window->codewords.data, from);
    window->has_floor = from <= settled->coded_offset;
    window->floor = window->has_floor ? place_at(0, settled->newlines) : 0;
    lines->refused = 0;
    from = window->has_floor ? settled->coded_offset : from;
    to = to < window->codewords.size ? to : window->codewords.size;
    return rank_window_load(window, from, to > from ? to : from, hits->plan->traits);
}

int hit_lines_follow(struct hit_lines *lines, const struct text_piece *piece,
                     const struct block *block, const struct candidate_hits *hits)
{
    open_block(lines, piece, block, hits->plan->set.universe);
    struct rank_window *window = &lines->window;
    size_t usual_line = window->codewords.size / (block->newlines + 1U);
    size_t usual_margin = MARGIN_MIN + usual_line * (3 + 3 * lines->context) / 2,
           margin = usual_margin;
    struct settled settled = {0, 0};
    lines->hits = hits;
    window->is_whole = false;
    window->count = window->to = 0;
    int status = 0;
    for (size_t i = 0; i < hits->count && !status && !lines->batch.ending;) {
        if (hits->ends[i] >= window->to || margin != usual_margin)
            status = load_around(lines, i, margin, &settled);
        if (status)
            break;
        size_t index = hits->ends[i] < window->from ? 0 : rank_window_index(window, hits->ends[i]);
        if (hits->ends[i] >= window->from)
            status = index < window->count ? follow_hit(lines, index) : -EDAMAGED;
        margin = status == WINDOW_TOO_SMALL ? margin * MARGIN_GROWTH : usual_margin;
        i += status != WINDOW_TOO_SMALL;
        status = status == WINDOW_TOO_SMALL ? 0 : status;
    }
    return finish(lines, status);
}
