#include "codec/search/lines/line_report.h"

#include <stdlib.h>

int line_report_init(struct line_report *report, const struct matcher *matcher,
                     const atomic_bool *stop)
{
    *report = (struct line_report){0};
    int status = block_coder_create(&report->coder);
    return status ? status : matcher_state_create(matcher, stop, &report->matcher);
}

void line_report_free(struct line_report *report)
{
    if (report->coder)
        block_coder_destroy(report->coder);
    if (report->matcher)
        matcher_state_destroy(report->matcher);
    free(report->spans);
}

void line_report_start(struct line_report *report, struct find_job *job)
{
    report->job = job;
    report->counted_to = job->from;
    report->newlines = 0;
    job->line_count = 0;
}

void line_report_skipped(struct line_report *report, uint64_t plain_offset, uint64_t size,
                         int cause)
{
    report->job->skipped(report->job->context, plain_offset, size, cause);
}

static int find_spans(struct line_report *report, struct found_line *line)
{
    size_t count = 0;
    for (size_t from = 0; from < line->text.size;) {
        struct span match;
        int found = matcher_find_span(report->matcher, line->text, from, &match);
        if (found < 0)
            return found;
        if (!found || match.start >= line->text.size)
            break;
        if (match.end <= match.start) {
            from = match.start + 1;
            continue;
        }
        if (array_reserve(&report->spans, &report->span_capacity, count + 1, sizeof match))
            return -ENOMEM;
        report->spans[count++] = match;
        from = match.end;
    }
    line->spans = report->spans;
    line->span_count = count;
    return 0;
}

int line_report_line(struct line_report *report, struct found_line *line)
{
    struct find_job *job = report->job;
    int status = line_report_wanted(report) & FIND_SPANS ? find_spans(report, line) : 0;
    if (status == -E2BIG) {
        line_report_skipped(report, line->plain_offset, line->text.size, status);
        return 0;
    }
    if (status)
        return status;
    job->line_count++;
    return job->line ? job->line(job->context, line) : 0;
}

int line_report_matches(struct line_report *report, const struct lines *lines)
{
    struct bytes text = lines->text;
    bool numbered = line_report_wanted(report) & FIND_NUMBERS;
    uint64_t newlines = lines->newlines_before;
    for (size_t from = 0; from < text.size;) {
        struct span span;
        int status = matcher_find_line(report->matcher, text, from, &span);
        if (status == -E2BIG) {
            line_report_skipped(report, lines->plain_offset + from, text.size - from, status);
            return 0;
        }
        if (status <= 0)
            return status;
        if (numbered)
            newlines += text_newlines_in((struct bytes){text.data + from, span.start - from});
        struct found_line line = {.plain_offset = lines->plain_offset + span.start,
                                  .newlines_before = newlines++,
                                  .text = {text.data + span.start, span.end - span.start},
                                  .around = text};
        status = line_report_line(report, &line);
        if (status)
            return status;
        from = span.end + 1;
    }
    return 0;
}

uint64_t line_report_newlines_before(struct line_report *report, uint64_t plain_offset)
{
    if (!(line_report_wanted(report) & FIND_NUMBERS))
        return 0;
    const struct text_file *file = report->job->file;
    while (report->counted_to < plain_offset) {
        size_t index = text_piece_at(file, report->counted_to);
        if (index == file->piece_count || file->pieces[index].plain_offset >= plain_offset)
            break;
        const struct text_piece *piece = &file->pieces[index];
        uint64_t newlines;
        report->counted_to = piece->plain_offset + piece->size;
        int status = text_count_newlines(report->coder, file, piece->plain_offset,
                                         report->counted_to, &newlines);
        if (status)
            line_report_skipped(report, piece->plain_offset, piece->size, status);
        report->newlines += newlines;
    }
    report->counted_to = plain_offset;
    return report->newlines;
}
