/* What --stats says. */
#ifndef FS_SEARCH_OUTPUT_STATS_H
#define FS_SEARCH_OUTPUT_STATS_H

#include "codec/search/finder.h"
#include "fs/search/walk/state.h"

/* Threads add to these as they end. */
struct figures {
    _Atomic uint64_t files, files_ruled_out, plain_bytes;
    _Atomic uint64_t scanned_bytes, decoded_bytes, candidate_lines;
};

void figures_add(struct figures *figures, const struct find_stats *stats);
/* Sends a line "stats: NAME VALUE" for each figure. How a search went depends on the vocabulary and
 * the index, and so on everybody's files: an untrusted caller learns only what it searched. */
int figures_say(struct search *search, const struct figures *figures, const char *strategy,
                uint64_t index_bytes);

#endif
