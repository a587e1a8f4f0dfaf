/* Finds the matching lines of stored files. One interface, for grep's patterns and for --words.
 *
 * A finder is shared by the threads of one search, and each thread runs its own worker. Inverting,
 * context and printing belong to the caller.
 */
#ifndef CODEC_SEARCH_FINDER_H
#define CODEC_SEARCH_FINDER_H

#include "codec/search/matcher.h"
#include "codec/search/text.h"

/* The longest line that a search holds in memory. */
enum {
    FINDER_LINE_MAX = 256 * 1024 * 1024
};

/* What the caller wants to know of each line. Asking for less is faster. */
enum {
    FIND_TEXT = 1,    /* text */
    FIND_NUMBERS = 2, /* newlines_before */
    FIND_SPANS = 4,   /* spans; needs FIND_TEXT */
    FIND_OFFSETS = 8, /* plain_offset */
};

/* Valid only during the call to the sink. */
struct found_line {
    uint64_t plain_offset;    /* of the line's start, in the file */
    uint64_t newlines_before; /* between the start of the searched range and the line */
    struct bytes text;        /* without its newline */
    const struct span *spans; /* the non-empty matches in `text`, in order */
    size_t span_count;
    /* Whole lines that were decoded along with this one, and hold `text`. May be empty. */
    struct bytes around;
};

struct find_stats {
    uint64_t scanned_bytes; /* stored bytes looked at */
    uint64_t decoded_bytes; /* plain bytes produced */
    uint64_t candidate_lines;
};

struct find_job {
    const struct text_file *file;
    /* Reports the lines that start in [from, to), reading outside it as far as they require. Both
     * are piece boundaries or the file's ends, so that threads can share a large file. */
    uint64_t from, to;
    unsigned wanted;
    /* The caller will read so many lines on each side of a matching one, and would like to have
     * them in found_line.around. */
    uint64_t context_lines;
    /* Gets each matching line once, in order. A result other than 0 ends the job and is returned.
     * With no sink, lines are only counted. */
    int (*line)(void *context, const struct found_line *line);
    /* Told of each range that cannot be searched (-EDAMAGED, -EIO, or -E2BIG for a line too long
     * or too costly). The job goes on after it. */
    void (*skipped)(void *context, uint64_t plain_offset, uint64_t size, int cause);
    /* Optional. True if an index shows that no line wholly inside this dense block meets the
     * finder's need. */
    bool (*ruled_out)(void *context, const struct text_block *block);
    void *context;

    uint64_t line_count;      /* out: matching lines */
    struct find_stats *stats; /* added to */
};

/* Whether a failure costs only the range at hand, so that the search can go on after it. */
static inline bool spoils_only_a_range(int cause)
{
    return cause == -EDAMAGED || cause == -EIO || cause == -E2BIG;
}

struct finder;
struct finder_worker;

struct finder_methods {
    /* Jobs return -ECANCELED soon after `*stop` is set. */
    int (*create_worker)(struct finder *finder, const atomic_bool *stop,
                         struct finder_worker **worker);
    void (*destroy_worker)(struct finder_worker *worker);
    /* May be left by longjmp when mapped bytes fail; the worker is then only destroyed. */
    int (*run)(struct finder_worker *worker, struct find_job *job);
    /* Optional. Starts to load what a job on this file will read first. Cannot fault. */
    void (*prefetch)(struct finder_worker *worker, const struct text_file *file);
    /* What a block must hold for run to have work in it; for an index. */
    const struct need *(*need)(const struct finder *finder);
    /* A few words for --stats on the way taken so far. */
    const char *(*strategy)(const struct finder *finder);
    void (*destroy)(struct finder *finder);
};

/* The first member of each implementation. */
struct finder {
    const struct finder_methods *methods;
};

/* A finder for grep's patterns. It borrows the matcher, and the vocabulary of every block that
 * it is shown. */
int line_finder_create(const struct matcher *matcher, struct finder **finder);

#endif
