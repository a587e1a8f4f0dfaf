/* The walk over all snapshots, in two rounds.
 *
 * The first, the survey, visits each version of a file once. It prints nothing, and only notes of
 * which there is something to say. It knows no paths, and so ignores globs. The second round is an
 * ordinary walk over the snapshots, with all other files left out.
 */
#ifndef FS_SEARCH_WALK_SURVEY_H
#define FS_SEARCH_WALK_SURVEY_H

#include "fs/search/walk/walk.h"

/* Of one node of the folded view. */
struct survey_finding {
    uint64_t count;     /* its tally */
    atomic_bool shows;  /* the job printed something */
    atomic_bool speaks; /* there was a message about it */
};

struct survey {
    struct survey_finding *findings;
    const uint32_t *origins; /* of the nodes in the second round; NULL in the first */
    struct block_count *counts;
    size_t count_capacity;
};

static inline bool survey_is_under_way(const struct search *search)
{
    return search->survey && !search->survey->origins;
}

/* Calls `walk` for the survey, and then for one view of snapshots after another. */
int survey_run(struct search *search, const struct walk_job *job,
               int (*walk)(struct search *search, const struct walk_job *job));

/* Versions of a file have most blocks in common, so a job may note a count for each. Any thread may
 * call these two. */
bool survey_recall(struct survey *survey, const struct text_block *block, uint64_t *count);
void survey_note(struct survey *survey, const struct text_block *block, uint64_t count);

#endif
