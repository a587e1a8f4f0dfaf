/* A sorted list of the ranges that a job could not read. They are met in any order and maybe often,
 * since words are read ahead and behind, but the job hears of each once, in order with its lines.
 */
#ifndef CODEC_SEARCH_WORDS_DAMAGE_H
#define CODEC_SEARCH_WORDS_DAMAGE_H

#include "codec/search/finder.h"

struct damage {
    uint64_t plain_offset, size;
    int cause;
};

/* Zeroed, it is ready for damage_start. Its owner frees `items`. */
struct damage_log {
    const struct find_job *job;
    uint64_t from, to;    /* damage outside this range is another job's to report */
    struct damage *items; /* by offset */
    size_t count, capacity;
    size_t sent;
};

void damage_start(struct damage_log *log, const struct find_job *job);

void damage_note(struct damage_log *log, struct damage damage);
/* Tells the job of the ranges that start before `plain_offset`. */
void damage_send(struct damage_log *log, uint64_t plain_offset);

#endif
