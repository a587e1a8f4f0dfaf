/* Searches pieces by decoding them, and joins the lines that cross their ends.
 *
 * This is the way for blocks that the coded scan declines, and for whatever is not a dense block of
 * whole lines. Pieces and holes are fed in file order. A result other than 0 ends the job.
 */
#ifndef CODEC_SEARCH_LINES_PLAIN_SCAN_H
#define CODEC_SEARCH_LINES_PLAIN_SCAN_H

#include "codec/search/lines/line_report.h"

enum open_line_state {
    OPEN_LINE_NONE,    /* the next byte starts a line */
    OPEN_LINE_HELD,    /* its bytes so far are in `text` */
    OPEN_LINE_LOST,    /* damaged or too long; reported when its end is known */
    OPEN_LINE_FOREIGN, /* it started before the job's range */
};

/* The line that runs past the last piece fed. */
struct open_line {
    enum open_line_state state;
    uint64_t plain_offset;
    uint64_t newlines_before;
    struct buffer text;
    bool shortened; /* `text` stands for a long hole by fewer zeros */
    int cause;      /* of a lost line */
};

/* Zeroed, with `report` set, it is ready. */
struct plain_scan {
    struct line_report *report;
    struct buffer decoded;
    struct open_line line;
};

void plain_scan_free(struct plain_scan *scan);
/* Starts on the report's job. */
void plain_scan_start(struct plain_scan *scan);
int plain_scan_piece(struct plain_scan *scan, const struct text_piece *piece);
int plain_scan_hole(struct plain_scan *scan, uint64_t plain_offset, uint64_t size);
/* Ends the open line, if any, at the end of the file. */
int plain_scan_finish(struct plain_scan *scan);

#endif
