#include "codec/search/lines/plain_scan.h"

#include <string.h>

enum {
    /* A longer hole is matched as this many zeros, so that a sparse file costs neither time nor
     * memory. Only a pattern that counts past a million NULs could tell. */
    HOLE_MATCHED_MAX = 1024 * 1024,
    /* A line buffer that grew past this is given back as soon as its line ends. */
    LINE_KEPT_MAX = 4 * 1024 * 1024,
};

void plain_scan_free(struct plain_scan *scan)
{
    buffer_free(&scan->decoded);
    buffer_free(&scan->line.text);
}

void plain_scan_start(struct plain_scan *scan)
{
    const struct find_job *job = scan->report->job;
    bool starts = text_starts_line(scan->report->coder, job->file, job->from);
    scan->line.state = starts ? OPEN_LINE_NONE : OPEN_LINE_FOREIGN;
}

static void open_line(struct plain_scan *scan, uint64_t plain_offset, uint64_t newlines_before)
{
    struct open_line *line = &scan->line;
    line->state = OPEN_LINE_HELD;
    line->plain_offset = plain_offset;
    line->newlines_before = newlines_before;
    line->shortened = false;
    buffer_clear(&line->text);
}

static void lose_line(struct open_line *line, int cause)
{
    line->state = OPEN_LINE_LOST;
    line->cause = cause;
    buffer_free(&line->text);
}

/* Adds bytes to a held line, or zeros if `data` is NULL. */
static int extend_line(struct open_line *line, const uint8_t *data, size_t size)
{
    if (line->state != OPEN_LINE_HELD || size == 0)
        return 0;
    if (size > FINDER_LINE_MAX - line->text.size) {
        lose_line(line, -E2BIG);
        return 0;
    }
    uint8_t *room = buffer_reserve(&line->text, size);
    if (!room)
        return -ENOMEM;
    if (data)
        memcpy(room, data, size);
    else
        memset(room, 0, size);
    line->text.size += size;
    return 0;
}

/* A shortened line cannot be shown. If it matches, reads it in full; if not, empties it. */
static int restore_line(struct plain_scan *scan, uint64_t size)
{
    struct open_line *line = &scan->line;
    struct line_report *report = scan->report;
    struct span span;
    int status = matcher_find_line(report->matcher, buffer_bytes(&line->text), 0, &span);
    buffer_clear(&line->text);
    if (status <= 0)
        return status;
    if (size > FINDER_LINE_MAX)
        return -E2BIG;
    uint8_t *room = buffer_reserve(&line->text, (size_t)size);
    if (!room)
        return -ENOMEM;
    line->text.size = (size_t)size;
    return text_read(report->coder, report->job->file, line->plain_offset, (size_t)size, room);
}

/* Ends the open line before `end`. */
static int close_line(struct plain_scan *scan, uint64_t end)
{
    struct open_line *line = &scan->line;
    int status = 0;
    if (line->state == OPEN_LINE_HELD && line->shortened &&
        (line_report_wanted(scan->report) & FIND_TEXT)) {
        status = restore_line(scan, end - line->plain_offset);
        if (spoils_only_a_range(status)) {
            lose_line(line, status);
            status = 0;
        }
    }
    if (line->state == OPEN_LINE_LOST)
        line_report_skipped(scan->report, line->plain_offset, end - line->plain_offset,
                            line->cause);
    if (line->state == OPEN_LINE_HELD && !status) {
        struct lines lines = {buffer_bytes(&line->text), line->plain_offset, line->newlines_before};
        status = line_report_matches(scan->report, &lines);
    }
    if (line->text.capacity > LINE_KEPT_MAX)
        buffer_free(&line->text);
    line->state = OPEN_LINE_NONE;
    return status;
}

int plain_scan_finish(struct plain_scan *scan)
{
    return close_line(scan, scan->report->job->file->size);
}

int plain_scan_hole(struct plain_scan *scan, uint64_t plain_offset, uint64_t size)
{
    if (scan->line.state == OPEN_LINE_NONE)
        open_line(scan, plain_offset, line_report_newlines_before(scan->report, plain_offset));
    scan->line.shortened |= size > HOLE_MATCHED_MAX;
    return extend_line(&scan->line, NULL,
                       size > HOLE_MATCHED_MAX ? HOLE_MATCHED_MAX : (size_t)size);
}

/* A line of which a part is unreadable is never shown, since it would be shown wrong. */
static int lose_piece(struct plain_scan *scan, const struct text_piece *piece, int cause)
{
    struct line_report *report = scan->report;
    uint64_t end = piece->plain_offset + piece->size;
    if (scan->line.state == OPEN_LINE_NONE || scan->line.state == OPEN_LINE_FOREIGN)
        open_line(scan, piece->plain_offset, 0);
    lose_line(&scan->line, cause);
    bool ends_line = text_starts_line(report->coder, report->job->file, end);
    line_report_newlines_before(report, piece->plain_offset);
    line_report_pass(report, piece, ends_line);
    return ends_line ? close_line(scan, end) : 0;
}

/* Searches the lines that start in a piece: `rest` is all of it from the first of them on. */
static int scan_own_lines(struct plain_scan *scan, struct lines rest)
{
    struct bytes text = rest.text;
    if (rest.plain_offset + text.size < scan->report->job->file->size) {
        const uint8_t *last = memrchr(text.data, '\n', text.size);
        rest.text.size = last ? (size_t)(last + 1 - text.data) : 0;
    }
    int status = line_report_matches(scan->report, &rest);
    if (status || rest.text.size == text.size)
        return status;
    open_line(scan, rest.plain_offset + rest.text.size, scan->report->newlines);
    return extend_line(&scan->line, text.data + rest.text.size, text.size - rest.text.size);
}

static int scan_text(struct plain_scan *scan, const struct text_piece *piece, struct bytes text)
{
    struct line_report *report = scan->report;
    struct lines rest = {text, piece->plain_offset,
                         line_report_newlines_before(report, piece->plain_offset)};
    if (line_report_wanted(report) & FIND_NUMBERS)
        line_report_pass(report, piece, text_newlines_in(text));
    if (scan->line.state != OPEN_LINE_NONE) {
        const uint8_t *newline = memchr(text.data, '\n', text.size);
        size_t head = newline ? (size_t)(newline - text.data) : text.size;
        int status = extend_line(&scan->line, text.data, head);
        if (status || !newline)
            return status;
        status = close_line(scan, piece->plain_offset + head);
        if (status)
            return status;
        rest = (struct lines){{newline + 1, text.size - head - 1},
                              piece->plain_offset + head + 1,
                              rest.newlines_before + 1};
    }
    return rest.plain_offset < report->job->to ? scan_own_lines(scan, rest) : 0;
}

/* Whether a piece lies wholly inside a line whose bytes are of no use. */
static bool can_pass_over(const struct plain_scan *scan, const struct text_piece *piece)
{
    struct block block;
    return (scan->line.state == OPEN_LINE_LOST || scan->line.state == OPEN_LINE_FOREIGN) &&
           text_piece_is_dense_block(piece) && text_block_open(piece->block, &block) == 0 &&
           block.newlines == 0;
}

int plain_scan_piece(struct plain_scan *scan, const struct text_piece *piece)
{
    struct line_report *report = scan->report;
    if (!piece->block)
        return scan_text(scan, piece, (struct bytes){piece->plain, piece->size});
    if (can_pass_over(scan, piece))
        return 0;
    uint8_t *plain = buffer_reserve(&scan->decoded, BLOCK_PLAIN_MAX);
    if (!plain)
        return -ENOMEM;
    int status =
        text_read(report->coder, report->job->file, piece->plain_offset, piece->size, plain);
    if (status)
        return spoils_only_a_range(status) ? lose_piece(scan, piece, status) : status;
    report->job->stats->scanned_bytes += piece->block->stored_size;
    report->job->stats->decoded_bytes += piece->size;
    return scan_text(scan, piece, (struct bytes){plain, piece->size});
}
