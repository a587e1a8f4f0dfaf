#include "tools/common/progress.h"

#include "fs/os/clock.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

/* There is one terminal, so this is global. */
static _Atomic uint64_t last_try_ms;
static atomic_bool is_shown;

void progress_show(const char *activity, uint64_t done, uint64_t total)
{
    enum {
        PERIOD_MS = 100,
        MEGABYTE = 1000 * 1000
    };
    uint64_t now = monotonic_ms();
    if (now - last_try_ms < PERIOD_MS)
        return;
    last_try_ms = now;
    if (!isatty(STDERR_FILENO))
        return;
    is_shown = true;
    if (done < total)
        fprintf(stderr, "\r%s: %d%%\033[K", activity, (int)(100 * (double)done / (double)total));
    else if (!total && done >= MEGABYTE)
        fprintf(stderr, "\r%s: %" PRIu64 " MB\033[K", activity, done / MEGABYTE);
    else
        fprintf(stderr, "\r%s...\033[K", activity);
}

void progress_clear(void)
{
    if (atomic_exchange(&is_shown, false))
        fputs("\r\033[K", stderr);
}
