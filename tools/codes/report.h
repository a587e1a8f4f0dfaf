/* What `scdc codes` found, and its two printed forms. */
#ifndef TOOLS_CODES_REPORT_H
#define TOOLS_CODES_REPORT_H

#include "tools/codes/search.h"

struct code_cost {
    size_t text_bytes;
    size_t vocabulary_bytes;
    unsigned s;
    double encode_seconds;
    double decode_seconds;
};

struct codes_report {
    size_t plain_bytes; /* above 0 */
    size_t symbols;
    size_t distinct_symbols;
    double entropy_bytes;
    struct code_cost costs[CODE_COUNT]; /* in the order of all_codes */
    const char *word;                   /* that was searched for, or NULL; letters and digits */
    struct code_search searches[CODE_SEARCH_COUNT];
};

void codes_print_table(const struct codes_report *report);
void codes_print_json(const struct codes_report *report);

#endif
