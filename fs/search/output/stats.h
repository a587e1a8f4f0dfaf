/* The counters behind --stats, and their report. */
#ifndef FS_SEARCH_OUTPUT_STATS_H
#define FS_SEARCH_OUTPUT_STATS_H

#include "codec/search/finder.h"
#include "fs/search/walk/state.h"

/* Threads add to these as they end. */
struct search_stats {
    _Atomic uint64_t files, files_ruled_out, plain_bytes;
    _Atomic uint64_t scanned_bytes, decoded_bytes, candidate_lines;
};

void search_stats_add(struct search_stats *totals, const struct find_stats *stats);
/* Sends a line "stats: NAME VALUE" for each statistic. How a search went depends on the vocabulary
 * and the index, and so on everybody's files: an untrusted caller learns only what it searched. */
int search_stats_say(struct search *search, const struct search_stats *totals, const char *strategy,
                     uint64_t index_bytes);

#endif
