/* The job that grep gives to a walk: chooses how to read each file, and has its lines selected. */
#ifndef FS_SEARCH_GREP_FILE_H
#define FS_SEARCH_GREP_FILE_H

#include "fs/search/output/palette.h"
#include "fs/search/output/stats.h"
#include "fs/search/walk/walk.h"

/* What the threads of one grep share. */
struct grep {
    struct search *search;
    const struct search_options *options;
    struct finder *finder;
    struct index_filter *index_filter;
    struct palette palette;
    struct search_stats totals;
};

struct walk_job grep_file_job(struct grep *grep);

#endif
