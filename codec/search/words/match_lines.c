#include "codec/search/words/match_lines.h"

#include <stdlib.h>
#include <string.h>

enum {
    STRIDE_FIRST = 80 /* bytes looked at for a line's end; each further look takes twice as many */
};

int touched_init(struct touched *touched, struct view *lent)
{
    *touched = (struct touched){.lent = lent};
    return view_init(&touched->view, lent->log);
}

void touched_free(struct touched *touched)
{
    view_free(&touched->view);
    free(touched->spans);
    buffer_free(&touched->text);
}

static struct view *view_for(struct touched *touched, const struct text_piece *piece)
{
    return touched->lent->piece == piece ? touched->lent : &touched->view;
}

/* Each looks for a newline in a piece, from `*at` on or back from it. They return 1 and leave `*at`
 * on the newline, 0 if there is none, or a negative errno. */

static int newline_after(struct touched *touched, const struct text_piece *piece, uint32_t *at)
{
    for (uint32_t stride = STRIDE_FIRST; *at < piece->size; stride *= 2) {
        uint32_t to = piece->size - *at > stride ? *at + stride : piece->size;
        const uint8_t *plain;
        int status = view_read(view_for(touched, piece), piece, *at, to, &plain);
        if (status)
            return status;
        const uint8_t *newline = memchr(plain + *at, '\n', to - *at);
        *at = newline ? (uint32_t)(newline - plain) : to;
        if (newline)
            return 1;
    }
    return 0;
}

static int newline_before(struct touched *touched, const struct text_piece *piece, uint32_t *at)
{
    if (*at == piece->size && piece_ends_line(piece)) {
        --*at;
        return 1;
    }
    for (uint32_t stride = STRIDE_FIRST; *at > 0; stride *= 2) {
        uint32_t from = *at > stride ? *at - stride : 0;
        const uint8_t *plain;
        int status = view_read(view_for(touched, piece), piece, from, *at, &plain);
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
static int find_end(struct touched *touched, uint64_t offset, uint64_t limit,
                    struct touched_line *line)
{
    const struct text_file *file = touched->job->file;
    line->end = limit;
    for (size_t i = text_piece_at(file, offset);
         i < file->piece_count && file->pieces[i].plain_offset < limit; i++) {
        const struct text_piece *piece = &file->pieces[i];
        uint32_t at = piece_clamp(piece, offset);
        int found = newline_after(touched, piece, &at);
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

static int find_start(struct touched *touched, uint64_t offset, struct touched_line *line)
{
    const struct text_file *file = touched->job->file;
    line->start = touched->first;
    size_t next = text_piece_at(file, offset);
    for (size_t i = next + (next < file->piece_count); i-- > 0;) {
        const struct text_piece *piece = &file->pieces[i];
        if (piece_end(piece) <= touched->first)
            break;
        uint32_t at = piece_clamp(piece, offset);
        int found = newline_before(touched, piece, &at);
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
static int align(struct touched *touched, uint64_t *offset, uint64_t limit)
{
    const struct text_file *file = touched->job->file;
    if (*offset >= limit || text_starts_line(touched->view.coder, file, *offset))
        return 0;
    struct touched_line line = {0};
    int status = find_end(touched, *offset, limit, &line);
    *offset = line.end < limit ? line.end + 1 : limit;
    return status;
}

int touched_start(struct touched *touched, struct find_job *job)
{
    touched->job = job;
    touched->wanted = job->line ? job->wanted : 0;
    touched->view.piece = NULL;
    touched->has_line = touched->pending = false;
    touched->counted_to = touched->first = job->from;
    touched->newlines = 0;
    touched->end = job->to;
    job->line_count = 0;
    int status = align(touched, &touched->first, job->to);
    touched->taken_to = touched->first;
    if (status || touched->first == job->to)
        return status;
    return align(touched, &touched->end, job->file->size);
}

/* The newlines in damaged pieces are unknown, and left out. */
static int count_newlines(struct touched *touched, uint64_t to)
{
    const struct text_file *file = touched->job->file;
    for (size_t i = text_piece_at(file, touched->counted_to);
         touched->counted_to < to && i < file->piece_count && file->pieces[i].plain_offset < to;
         i++) {
        const struct text_piece *piece = &file->pieces[i];
        uint64_t newlines;
        int status = view_count_newlines(view_for(touched, piece), piece,
                                         piece_clamp(piece, touched->counted_to),
                                         piece_clamp(piece, to), &newlines);
        if (status && !view_is_damage(status))
            return status;
        touched->newlines += newlines;
    }
    touched->counted_to = to;
    return 0;
}

static int read_text(struct touched *touched, struct bytes *text)
{
    const struct text_file *file = touched->job->file;
    uint64_t start = touched->line.start, end = touched->line.end;
    size_t index = text_piece_at(file, start);
    text->size = (size_t)(end - start);
    if (index < file->piece_count && file->pieces[index].plain_offset <= start &&
        end <= piece_end(&file->pieces[index])) {
        const struct text_piece *piece = &file->pieces[index];
        uint32_t from = piece_clamp(piece, start);
        int status =
            view_read(view_for(touched, piece), piece, from, piece_clamp(piece, end), &text->data);
        text->data += from;
        return status;
    }
    buffer_clear(&touched->text);
    uint8_t *room = buffer_reserve(&touched->text, text->size);
    text->data = room;
    touched->job->stats->decoded_bytes += text->size;
    return room ? text_read(touched->view.coder, file, start, text->size, room) : -ENOMEM;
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

static int report(struct touched *touched)
{
    struct find_job *job = touched->job;
    touched->pending = false;
    int status = touched->wanted & FIND_NUMBERS ? count_newlines(touched, touched->line.start) : 0;
    struct found_line line = {.plain_offset = touched->line.start,
                              .newlines_before = touched->newlines};
    if (!status && (touched->wanted & FIND_TEXT))
        status = read_text(touched, &line.text);
    damage_send(touched->view.log, line.plain_offset);
    if (view_is_damage(status)) {
        job->skipped(job->context, line.plain_offset, line.text.size, status);
        return 0;
    }
    if (status)
        return status;
    if (line.text.size) {
        line.spans = touched->spans;
        line.span_count = trim_spans(touched->spans, touched->span_count, line.text.data);
    }
    job->line_count++;
    return job->line ? job->line(job->context, &line) : 0;
}

int touched_finish(struct touched *touched)
{
    return touched->pending ? report(touched) : 0;
}

/* Makes the line that holds `offset` the latest. */
static int open_line(struct touched *touched, uint64_t offset)
{
    struct touched_line *line = &touched->line;
    struct find_job *job = touched->job;
    int status = touched_finish(touched);
    *line = (struct touched_line){0};
    touched->has_line = true;
    touched->span_count = 0;
    job->stats->candidate_lines++;
    if (!status)
        status = find_start(touched, offset, line);
    if (!status)
        status = find_end(touched, offset, job->file->size, line);
    if (status || line->damaged)
        return status;
    if ((touched->wanted & FIND_TEXT) && line->end - line->start > FINDER_LINE_MAX) {
        damage_send(touched->view.log, line->start);
        job->skipped(job->context, line->start, line->end - line->start, -E2BIG);
        return 0;
    }
    touched->pending = true;
    return touched->wanted & FIND_SPANS ? 0 : report(touched);
}

static int add_span(struct touched *touched, uint64_t start, uint64_t end)
{
    if (array_reserve(&touched->spans, &touched->span_capacity, touched->span_count + 1,
                      sizeof *touched->spans))
        return -ENOMEM;
    const struct touched_line *line = &touched->line;
    touched->spans[touched->span_count++] = (struct span){
        (size_t)(start - line->start), (size_t)((end < line->end ? end : line->end) - line->start)};
    return 0;
}

int touched_take(void *context, const struct extent *extent)
{
    struct touched *touched = context;
    uint64_t end = extent->end < touched->end ? extent->end : touched->end;
    uint64_t start = extent->start > touched->taken_to ? extent->start : touched->taken_to;
    if (start < end)
        touched->taken_to = end;
    for (; start < end; start = touched->line.end + 1) {
        int status = 0;
        if (!touched->has_line || start > touched->line.end)
            status = open_line(touched, start);
        if (!status && touched->pending)
            status = add_span(touched, start, end);
        if (status)
            return status;
    }
    return 0;
}

int touched_take_lone(void *context, const struct lone_block *block)
{
    struct touched *touched = context;
    int status = touched_finish(touched);
    if (!status && (touched->wanted & FIND_NUMBERS))
        status = count_newlines(touched, block->view->piece->plain_offset);
    damage_send(touched->view.log, block->view->piece->plain_offset);
    return status ? status : lone_report(block, touched->job, touched->newlines);
}
