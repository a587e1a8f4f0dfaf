#include "codec/search/words/damage.h"

#include <string.h>

void damage_start(struct damage_log *log, const struct find_job *job)
{
    log->job = job;
    log->from = job->from;
    log->to = job->to;
    log->count = log->sent = 0;
}

static void tell(const struct find_job *job, struct damage damage)
{
    job->skipped(job->context, damage.plain_offset, damage.size, damage.cause);
}

/* What is too late for its turn, or finds no memory to wait in, is told at once. */
void damage_note(struct damage_log *log, struct damage damage)
{
    if (damage.plain_offset + damage.size <= log->from || damage.plain_offset >= log->to)
        return;
    size_t at = log->count;
    while (at > 0 && log->items[at - 1].plain_offset > damage.plain_offset)
        at--;
    if (at > 0 && log->items[at - 1].plain_offset == damage.plain_offset)
        return;
    if (array_reserve(&log->items, &log->capacity, log->count + 1, sizeof damage)) {
        tell(log->job, damage);
        return;
    }
    memmove(log->items + at + 1, log->items + at, (log->count++ - at) * sizeof damage);
    log->items[at] = damage;
    if (at < log->sent) {
        log->sent++;
        tell(log->job, damage);
    }
}

void damage_send(struct damage_log *log, uint64_t plain_offset)
{
    while (log->sent < log->count && log->items[log->sent].plain_offset < plain_offset)
        tell(log->job, log->items[log->sent++]);
}
