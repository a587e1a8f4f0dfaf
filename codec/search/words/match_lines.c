#include "codec/search/words/match_lines.h"

#include <stdlib.h>
#include <string.h>

enum {
    STRIDE_FIRST = 80 /* bytes looked at for a line's end; each further look takes twice as many */
};

int match_lines_init(struct match_lines *lines, struct view *lent)
{
    *lines = (struct match_lines){.lent = lent};
    return view_init(&lines->view, lent->log);
}

void match_lines_free(struct match_lines *lines)
{
    view_free(&lines->view);
    free(lines->spans);
    buffer_free(&lines->text);
}

static struct view *view_for(struct match_lines *lines, const struct text_piece *piece)
{
    return lines->lent->piece == piece ? lines->lent : &lines->view;
}

/* Each looks for a newline in a piece, from `*at` on or back from it. They return 1 and leave `*at`
 * on the newline, 0 if there is none, or a negative errno. */

static int newline_after(struct match_lines *lines, const struct text_piece *piece, uint32_t *at)
{
    for (uint32_t stride = STRIDE_FIRST; *at < piece->size; stride *= 2) {
        uint32_t to = piece->size - *at > stride ? *at + stride : piece->size;
        const uint8_t *plain;
        int status = view_read(view_for(lines, piece), piece, *at, to, &plain);
        if (status)
            return status;
        const uint8_t *newline = memchr(plain + *at, '\n', to - *at);
        *at = newline ? (uint32_t)(newline - plain) : to;
        if (newline)
            return 1;
    }
    return 0;
}

static int newline_before(struct match_lines *lines, const struct text_piece *piece, uint32_t *at)
{
    if (*at == piece->size && piece_ends_line(piece)) {
        --*at;
        return 1;
    }
    for (uint32_t stride = STRIDE_FIRST; *at > 0; stride *= 2) {
        uint32_t from = *at > stride ? *at - stride : 0;
        const uint8_t *plain;
        int status = view_read(view_for(lines, piece), piece, from, *at, &plain);
        if (status)
            return status;
        const uint8_t *newline = memrchr(plain + from, '\n', *at - from);
        *at = newline ? (uint32_t)(newline - plain) : from;
        if (newline)
            return 1;
    }
    return 0;
}

/* Finds the end of the line that holds `offset`, or gives `limit`, a piece boundary, if that comes
 * first. All that is known of a damaged piece is whether it ends a line. */
static int find_end(struct match_lines *lines, uint64_t offset, uint64_t limit,
                    struct match_line *line)
{
    const struct text_file *file = lines->job->file;
    line->end = limit;
    for (size_t i = text_piece_at(file, offset);
         i < file->piece_count && file->pieces[i].plain_offset < limit; i++) {
        const struct text_piece *piece = &file->pieces[i];
        uint32_t at = piece_clamp(piece, offset);
        int found = newline_after(lines, piece, &at);
        if (view_is_damage(found)) {
            line->damaged = true;
            found = piece_ends_line(piece);
            at = piece->size - 1;
        }
        if (found > 0)
            line->end = piece->plain_offset + at;
        if (found)
            return found < 0 ? found : 0;
    }
    return 0;
}

static int find_start(struct match_lines *lines, uint64_t offset, struct match_line *line)
{
    const struct text_file *file = lines->job->file;
    line->start = lines->first;
    size_t next = text_piece_at(file, offset);
    for (size_t i = next + (next < file->piece_count); i-- > 0;) {
        const struct text_piece *piece = &file->pieces[i];
        if (piece_end(piece) <= lines->first)
            break;
        uint32_t at = piece_clamp(piece, offset);
        int found = newline_before(lines, piece, &at);
        if (view_is_damage(found)) {
            line->damaged = true;
            continue;
        }
        if (found > 0)
            line->start = piece->plain_offset + at + 1;
        if (found)
            return found < 0 ? found : 0;
    }
    return 0;
}

/* Moves `*offset` to the next line start, unless it is one, or to `limit`. */
static int align(struct match_lines *lines, uint64_t *offset, uint64_t limit)
{
    const struct text_file *file = lines->job->file;
    if (*offset >= limit || text_starts_line(lines->view.coder, file, *offset))
        return 0;
    struct match_line line = {0};
    int status = find_end(lines, *offset, limit, &line);
    *offset = line.end < limit ? line.end + 1 : limit;
    return status;
}

int match_lines_start(struct match_lines *lines, struct find_job *job)
{
    lines->job = job;
    lines->wanted = job->line ? job->wanted : 0;
    lines->view.piece = NULL;
    lines->has_line = lines->pending = false;
    lines->counted_to = lines->first = job->from;
    lines->newlines = 0;
    lines->end = job->to;
    job->line_count = 0;
    int status = align(lines, &lines->first, job->to);
    lines->taken_to = lines->first;
    if (status || lines->first == job->to)
        return status;
    return align(lines, &lines->end, job->file->size);
}

/* The newlines in damaged pieces are unknown, and left out. */
static int count_newlines(struct match_lines *lines, uint64_t to)
{
    const struct text_file *file = lines->job->file;
    for (size_t i = text_piece_at(file, lines->counted_to);
         lines->counted_to < to && i < file->piece_count && file->pieces[i].plain_offset < to;
         i++) {
        const struct text_piece *piece = &file->pieces[i];
        uint64_t newlines;
        int status = view_count_newlines(view_for(lines, piece), piece,
                                         piece_clamp(piece, lines->counted_to),
                                         piece_clamp(piece, to), &newlines);
        if (status && !view_is_damage(status))
            return status;
        lines->newlines += newlines;
    }
    lines->counted_to = to;
    return 0;
}

static int read_text(struct match_lines *lines, struct bytes *text)
{
    const struct text_file *file = lines->job->file;
    uint64_t start = lines->line.start, end = lines->line.end;
    size_t index = text_piece_at(file, start);
    text->size = (size_t)(end - start);
    if (index < file->piece_count && file->pieces[index].plain_offset <= start &&
        end <= piece_end(&file->pieces[index])) {
        const struct text_piece *piece = &file->pieces[index];
        uint32_t from = piece_clamp(piece, start);
        int status =
            view_read(view_for(lines, piece), piece, from, piece_clamp(piece, end), &text->data);
        text->data += from;
        return status;
    }
    buffer_clear(&lines->text);
    uint8_t *room = buffer_reserve(&lines->text, text->size);
    text->data = room;
    lines->job->stats->decoded_bytes += text->size;
    return room ? text_read(lines->view.coder, file, start, text->size, room) : -ENOMEM;
}

static bool is_blank(uint8_t byte)
{
    return byte == ' ' || byte == '\t' || byte == '\r';
}

/* A span that a line's end has cut loses the blanks beside the cut. */
static size_t trim_spans(struct span *spans, size_t count, const uint8_t *text)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        struct span span = spans[i];
        while (span.start < span.end && is_blank(text[span.start]))
            span.start++;
        while (span.start < span.end && is_blank(text[span.end - 1]))
            span.end--;
        if (span.start < span.end)
            spans[kept++] = span;
    }
    return kept;
}

static int report(struct match_lines *lines)
{
    struct find_job *job = lines->job;
    lines->pending = false;
    int status = lines->wanted & FIND_NUMBERS ? count_newlines(lines, lines->line.start) : 0;
    struct found_line line = {.plain_offset = lines->line.start,
                              .newlines_before = lines->newlines};
    if (!status && (lines->wanted & FIND_TEXT))
        status = read_text(lines, &line.text);
    damage_send(lines->view.log, line.plain_offset);
    if (view_is_damage(status)) {
        job->skipped(job->context, line.plain_offset, line.text.size, status);
        return 0;
    }
    if (status)
        return status;
    if (line.text.size) {
        line.spans = lines->spans;
        line.span_count = trim_spans(lines->spans, lines->span_count, line.text.data);
    }
    job->line_count++;
    return job->line ? job->line(job->context, &line) : 0;
}

int match_lines_finish(struct match_lines *lines)
{
    return lines->pending ? report(lines) : 0;
}

/* Makes the line that holds `offset` the latest. */
static int open_line(struct match_lines *lines, uint64_t offset)
{
    struct match_line *line = &lines->line;
    struct find_job *job = lines->job;
    int status = match_lines_finish(lines);
    *line = (struct match_line){0};
    lines->has_line = true;
    lines->span_count = 0;
    job->stats->candidate_lines++;
    if (!status)
        status = find_start(lines, offset, line);
    if (!status)
        status = find_end(lines, offset, job->file->size, line);
    if (status || line->damaged)
        return status;
    if ((lines->wanted & FIND_TEXT) && line->end - line->start > FINDER_LINE_MAX) {
        damage_send(lines->view.log, line->start);
        job->skipped(job->context, line->start, line->end - line->start, -E2BIG);
        return 0;
    }
    lines->pending = true;
    return lines->wanted & FIND_SPANS ? 0 : report(lines);
}

static int add_span(struct match_lines *lines, uint64_t start, uint64_t end)
{
    if (array_reserve(&lines->spans, &lines->span_capacity, lines->span_count + 1,
                      sizeof *lines->spans))
        return -ENOMEM;
    const struct match_line *line = &lines->line;
    lines->spans[lines->span_count++] = (struct span){
        (size_t)(start - line->start), (size_t)((end < line->end ? end : line->end) - line->start)};
    return 0;
}

int match_lines_take(void *context, const struct match_range *range)
{
    struct match_lines *lines = context;
    uint64_t end = range->end < lines->end ? range->end : lines->end;
    uint64_t start = range->start > lines->taken_to ? range->start : lines->taken_to;
    if (start < end)
        lines->taken_to = end;
    for (; start < end; start = lines->line.end + 1) {
        int status = 0;
        if (!lines->has_line || start > lines->line.end)
            status = open_line(lines, start);
        if (!status && lines->pending)
            status = add_span(lines, start, end);
        if (status)
            return status;
    }
    return 0;
}

int match_lines_take_single_words(void *context, const struct single_word_block *block)
{
    struct match_lines *lines = context;
    int status = match_lines_finish(lines);
    if (!status && (lines->wanted & FIND_NUMBERS))
        status = count_newlines(lines, block->view->piece->plain_offset);
    damage_send(lines->view.log, block->view->piece->plain_offset);
    return status ? status : single_word_report(block, lines->job, lines->newlines);
}
