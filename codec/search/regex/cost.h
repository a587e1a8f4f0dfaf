/* Limits on the size of patterns and on the work of matching. docs/patterns.md lists them. */
#ifndef CODEC_SEARCH_REGEX_COST_H
#define CODEC_SEARCH_REGEX_COST_H

#include <errno.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

enum {
    PATTERN_BYTES_MAX = 16 * 1024 * 1024, /* of all patterns together */
    PATTERN_COUNT_MAX = 1000 * 1000,
    PATTERN_NESTING_MAX = 200,                         /* groups within groups */
    PATTERN_HEIGHT_MAX = 3 * PATTERN_NESTING_MAX + 10, /* of an AST; bounds every recursion */
    PATTERN_REPEAT_MAX = 32767,
    PATTERN_SETS_MAX = 10000,           /* different bracket expressions */
    PATTERN_SIZE_MAX = 4 * 1000 * 1000, /* nodes of an AST; instructions of a program */
    PATTERN_GROWTH_MAX = 500 * 1000,    /* instructions that counted repeats may add */
};

/* One call to a matcher may take this many steps, each of a few nanoseconds. */
enum {
    EFFORT_PER_CALL = 256 * 1024 * 1024,
    EFFORT_PER_BYTE = 1024,
};

/* What is left of that allowance. */
struct effort {
    const atomic_bool *stop; /* may be NULL */
    int64_t steps_left;
};

static inline void effort_renew(struct effort *effort, size_t text_size)
{
    effort->steps_left = EFFORT_PER_CALL + EFFORT_PER_BYTE * (int64_t)text_size;
}

/* 0, -ECANCELED or -E2BIG. */
static inline int effort_spend(struct effort *effort, size_t steps)
{
    if (effort->stop && atomic_load_explicit(effort->stop, memory_order_relaxed))
        return -ECANCELED;
    effort->steps_left -= (int64_t)steps;
    return effort->steps_left < 0 ? -E2BIG : 0;
}

#endif
