#include "tools/as_of.h"

#include "fs/store/snapshots.h"
#include "tools/common/command.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

/* Sets `*last` to the last second that the text names. */
static bool parse_date(const char *text, time_t *last)
{
    static const char *const formats[] = {"%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M",
                                          "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S"};
    for (size_t i = 0; i < sizeof formats / sizeof *formats; i++) {
        struct tm date = {.tm_hour = 23, .tm_min = 59, .tm_sec = 59, .tm_isdst = -1};
        const char *rest = strptime(text, formats[i], &date);
        if (!rest || (*rest && strcmp(rest, "Z") != 0))
            continue;
        int day = date.tm_mday;
        *last = *rest ? timegm(&date) : mktime(&date);
        return *last != -1 && date.tm_mday == day;
    }
    return false;
}

int as_of_find(struct store *store, const char *date, uint64_t *top)
{
    time_t last;
    if (!parse_date(date, &last))
        return complain("--as-of needs a date such as 2025-03-31 or '2025-03-31 14:30', not '%s'",
                        date);
    struct snapshot_info *snapshots, *best = NULL;
    size_t count;
    int result = store_list_snapshots(store, false, &snapshots, &count);
    if (result)
        return complain("cannot list the snapshots: %s", error_cause(result));
    for (struct snapshot_info *at = snapshots; at != snapshots + count; at++)
        if (at->time.seconds <= last &&
            (!best || file_time_equal(at->time, file_time_later(at->time, best->time))))
            best = at;
    if (best)
        *top = best->root;
    int status =
        best ? 0 : complain("there is no snapshot as old as %s; see `scdc snapshot list`", date);
    free(snapshots);
    return status;
}
