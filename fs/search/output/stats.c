#include "fs/search/output/stats.h"

#include <inttypes.h>

void figures_add(struct figures *figures, const struct find_stats *stats)
{
    atomic_fetch_add(&figures->scanned_bytes, stats->scanned_bytes);
    atomic_fetch_add(&figures->decoded_bytes, stats->decoded_bytes);
    atomic_fetch_add(&figures->candidate_lines, stats->candidate_lines);
}

int figures_say(struct search *search, const struct figures *figures, const char *strategy,
                uint64_t index_bytes)
{
    struct store_stats store = {0};
    int result = search->trusted ? store_measure(search->store, &store) : 0;
    uint64_t touched = figures->scanned_bytes + index_bytes;
    const struct {
        const char *name;
        uint64_t value;
        bool public;
    } rows[] = {
        {"files", figures->files, true},
        {"plain_bytes", figures->plain_bytes, true},
        {"files_skipped_by_index", figures->files_ruled_out, false},
        {"candidate_lines", figures->candidate_lines, false},
        {"decoded_bytes", figures->decoded_bytes, false},
        {"scanned_bytes", figures->scanned_bytes, false},
        {"index_bytes", index_bytes, false},
        {"touched_bytes", touched, false},
        {"stored_bytes", store.stored_bytes, false},
    };
    for (size_t i = 0; !result && i < sizeof rows / sizeof *rows; i++)
        if (rows[i].public || search->trusted)
            result = search_say(search, SEARCH_FIGURES, "stats: %s %" PRIu64, rows[i].name,
                                rows[i].value);
    if (result)
        return result;
    if (!search->trusted)
        return search_say(search, SEARCH_FIGURES, "stats: the rest is for the store's owner");
    double share = store.stored_bytes ? (double)touched / (double)store.stored_bytes : 0;
    result = search_say(search, SEARCH_FIGURES, "stats: touched_percent %.2f", 100 * share);
    return result ? result : search_say(search, SEARCH_FIGURES, "stats: strategy %s", strategy);
}
