#include "fs/search/output/stats.h"

#include <inttypes.h>

void search_stats_add(struct search_stats *totals, const struct find_stats *stats)
{
    atomic_fetch_add(&totals->scanned_bytes, stats->scanned_bytes);
    atomic_fetch_add(&totals->decoded_bytes, stats->decoded_bytes);
    atomic_fetch_add(&totals->candidate_lines, stats->candidate_lines);
}

int search_stats_say(struct search *search, const struct search_stats *totals, const char *strategy,
                     uint64_t index_bytes)
{
    struct store_stats store = {0};
    int result = search->trusted && search->store ? store_measure(search->store, &store) : 0;
    uint64_t touched = totals->scanned_bytes + index_bytes;
    const struct {
        const char *name;
        uint64_t value;
        bool public;
    } rows[] = {
        {"files", totals->files, true},
        {"plain_bytes", totals->plain_bytes, true},
        {"files_skipped_by_index", totals->files_ruled_out, false},
        {"candidate_lines", totals->candidate_lines, false},
        {"decoded_bytes", totals->decoded_bytes, false},
        {"scanned_bytes", totals->scanned_bytes, false},
        {"index_bytes", index_bytes, false},
        {"touched_bytes", touched, false},
        {"stored_bytes", store.stored_bytes, false},
    };
    for (size_t i = 0; !result && i < sizeof rows / sizeof *rows; i++)
        if (rows[i].public || search->trusted)
            result =
                search_say(search, SEARCH_STATS, "stats: %s %" PRIu64, rows[i].name, rows[i].value);
    if (result)
        return result;
    if (!search->trusted)
        return search_say(search, SEARCH_STATS, "stats: the rest is for the store's owner");
    double share = store.stored_bytes ? (double)touched / (double)store.stored_bytes : 0;
    result = search_say(search, SEARCH_STATS, "stats: touched_percent %.2f", 100 * share);
    return result ? result : search_say(search, SEARCH_STATS, "stats: strategy %s", strategy);
}
