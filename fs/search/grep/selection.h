/* grep's line selection: applies -v, -m and context to a finder's matching lines, and counts or
 * prints the result.
 *
 * A file is taken in ranges, in order, and the state carries over. Threads that share a file need
 * not talk to each other: whether a line is printed, and after a separator, depends only on the
 * matches within -A + 1 lines before it and -B lines after it. So each thread searches that far
 * beyond its part, and prints only the lines that start within it.
 */
#ifndef FS_SEARCH_GREP_SELECTION_H
#define FS_SEARCH_GREP_SELECTION_H

#include "codec/search/finder.h"
#include "fs/search/output/printer.h"
#include "fs/search/text/lines.h"
#include "fs/search/walk/index_filter.h"

enum {
    SELECTION_COMPLETE = 1, /* the rest of the file can change nothing */
};

/* A match in a line that may yet be printed as context, which happens only with -v. */
struct held_span {
    uint64_t line_offset;
    uint64_t line_serial;
    struct span span;
};

/* The newlines before `offset` in a file that this thread has had a part of. */
struct newline_mark {
    const struct text_file *file;
    uint64_t offset, newlines;
    bool damaged;
};

/* One thread's. Zeroed, with the first group set, it is ready. */
struct selection {
    const struct search_options *options;
    const struct finder_methods *methods;
    struct finder_worker *finder;
    struct index_filter_cursor index_filter;
    struct search_printer printer;
    struct line_reader reader;

    struct find_stats stats;
    uint64_t count; /* lines selected in this part */

    /* The part. */
    uint64_t limit; /* of `count` */
    uint64_t shown_from, shown_to;
    bool numbers_lost;
    bool damage_said;
    uint64_t printed_end, printed_number; /* of the last line printed; the end is 0 if none was */
    uint64_t selected_end;                /* of the last line selected, if that is known; else 0 */
    uint64_t pending;                     /* lines of context still due after it */

    /* The range. */
    const struct text_file *file;
    uint64_t from, to;
    bool base_known;
    uint64_t base;              /* newlines before `from` */
    uint64_t next, next_number; /* with -v, where the lines not yet dealt with start */
    int failure;                /* met where it could not be returned */

    struct newline_mark mark;
    struct held_span *held;
    size_t held_count, held_capacity;
    uint64_t held_serial;
    struct span *spans;
    size_t span_capacity;
};

/* Destroys neither the finder nor the coder. */
void selection_free(struct selection *selection);
/* At most `limit` lines will be selected. */
void selection_begin(struct selection *selection, const struct walk_part *part, uint64_t limit);

/* These take the lines that start in [from, to), and return 0, SELECTION_COMPLETE or a failure. */
int selection_count(struct selection *selection, const struct text_file *file, uint64_t from,
                    uint64_t to);
/* `newlines_before` is NULL if they are to be counted when needed. */
int selection_print(struct selection *selection, const struct text_file *file, uint64_t from,
                    uint64_t to, const uint64_t *newlines_before);
/* Prints the lines of the part that selection_begin was given. */
int selection_print_part(struct selection *selection);

/* For print.c and context.c. */

/* Starts a range. The caller adds the job's callbacks and `wanted`. */
struct find_job range_begin(struct selection *selection, const struct text_file *file,
                            uint64_t from, uint64_t to);
/* Runs the job. Also returns a failure that a callback left in `selection->failure`. */
int range_find(struct selection *selection, struct find_job *job);
/* Reports bytes that cannot be searched, unless they are another thread's to report. */
void range_say_skipped(struct selection *selection, uint64_t offset, uint64_t size, int cause);

/* Whether a line that starts here is this thread's to print. */
static inline bool range_shows(const struct selection *selection, uint64_t offset)
{
    return offset >= selection->shown_from && offset < selection->shown_to;
}

#endif
