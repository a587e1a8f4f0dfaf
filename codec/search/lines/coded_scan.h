/* Searches whole lines of a dense block in its compressed form.
 *
 * The candidate scanner or a sweep over all ranks finds codewords, and hit_lines.h goes on to their
 * lines. A block with too many hits, or a pattern with nothing to look up, goes to
 * automaton_scan.h.
 */
#ifndef CODEC_SEARCH_LINES_CODED_SCAN_H
#define CODEC_SEARCH_LINES_CODED_SCAN_H

#include "codec/search/candidates/scanner.h"
#include "codec/search/lines/line_report.h"

struct coded_scan;
struct codeword_automaton;

/* `exact`: a line that meets the scanner's need matches. */
int coded_scan_create(struct candidate_scanner *scanner, struct codeword_automaton *automaton,
                      struct line_report *report, bool exact, struct coded_scan **scan);
void coded_scan_destroy(struct coded_scan *scan);

/* As candidate_scanner_prefetch. */
void coded_scan_prefetch(const struct coded_scan *scan, const struct text_block *stored);
/* Reports the piece's matching lines, or with `*declined` does nothing, because decoding all of it
 * is the better way. A result other than 0 ends the job. */
int coded_scan_piece(struct coded_scan *scan, const struct text_piece *piece, bool *declined);

#endif
