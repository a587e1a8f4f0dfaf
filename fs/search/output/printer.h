/* Formats lines, counts and names as GNU grep does, or as JSON. */
#ifndef FS_SEARCH_OUTPUT_PRINTER_H
#define FS_SEARCH_OUTPUT_PRINTER_H

#include "fs/search/output/palette.h"
#include "fs/search/walk/walk.h"

struct printed_line {
    struct bytes text; /* without its newline */
    uint64_t plain_offset;
    uint64_t number; /* from 1; 0 if damage before the line hides it */
    const struct span *spans;
    size_t span_count;
    bool selected; /* not context */
};

/* One thread's. Zeroed, with the first four set, it is ready. */
struct search_printer {
    const struct search *search;
    const struct palette *palette;
    struct walker *walker;
    unsigned wants; /* printer_wants */

    const struct walk_part *part;
    uint64_t file_size; /* for -T, which leaves room for the largest number */
    bool named;         /* `name` is the part's */
    bool shows_name;
    struct buffer name;   /* formatted, on first use */
    struct buffer record; /* with -z, a line with its newlines put back */
};

void printer_free(struct search_printer *printer);

static inline void printer_begin(struct search_printer *printer, const struct walk_part *part)
{
    printer->part = part;
    printer->named = false;
}

/* What the printer needs to know of each line, as FIND_ flags. */
unsigned printer_wants(const struct search_options *options);
/* Appends the line that goes between groups of context. */
void printer_separator(const struct search_options *options, const struct palette *palette,
                       struct buffer *out);

/* These return as walker_commit does. */
int print_line(struct search_printer *printer, const struct printed_line *line);
int print_count(struct search_printer *printer, uint64_t count);
int print_name(struct search_printer *printer);
int print_binary_match(struct search_printer *printer);

#endif
