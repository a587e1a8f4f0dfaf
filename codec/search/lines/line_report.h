/* The last stage of the line finder: runs the matcher on decoded lines, numbers those that match
 * and passes them to the job's callback. */
#ifndef CODEC_SEARCH_LINES_LINE_REPORT_H
#define CODEC_SEARCH_LINES_LINE_REPORT_H

#include "codec/search/finder.h"

/* One worker's tools, and its place in the current job. */
struct line_report {
    struct find_job *job;
    struct block_coder *coder;
    struct matcher_state *matcher;
    uint64_t counted_to; /* with FIND_NUMBERS, [job->from, counted_to) holds `newlines` */
    uint64_t newlines;
    struct span *spans;
    size_t span_capacity;
};

/* Whole lines, the last maybe without its newline. */
struct lines {
    struct bytes text;
    uint64_t plain_offset;
    uint64_t newlines_before;
};

int line_report_init(struct line_report *report, const struct matcher *matcher,
                     const atomic_bool *stop);
void line_report_free(struct line_report *report);
void line_report_start(struct line_report *report, struct find_job *job);

/* What the job wants to know of each line: nothing, if it only counts. */
static inline unsigned line_report_wanted(const struct line_report *report)
{
    return report->job->line ? report->job->wanted : 0;
}

/* Reports the lines that match. A result other than 0 ends the job. */
int line_report_matches(struct line_report *report, const struct lines *lines);
/* Reports one line that is known to match. */
int line_report_line(struct line_report *report, struct found_line *line);
void line_report_skipped(struct line_report *report, uint64_t plain_offset, uint64_t size,
                         int cause);

/* Newlines are counted lazily, so that blocks which an index rules out stay untouched unless a
 * later line needs its number. Those in damaged blocks are unknown, and left out. */

/* The newlines between the job's start and a piece boundary; 0 unless numbers are wanted. */
uint64_t line_report_newlines_before(struct line_report *report, uint64_t plain_offset);
/* Takes note of a piece's newlines, which the caller happens to know. */
static inline void line_report_pass(struct line_report *report, const struct text_piece *piece,
                                    uint64_t newlines)
{
    if (report->counted_to == piece->plain_offset) {
        report->counted_to += piece->size;
        report->newlines += newlines;
    }
}

#endif
