/* The finder of words (words.h) as queries use it: it also counts matches, and all words. */
#ifndef CODEC_SEARCH_WORDS_FINDER_H
#define CODEC_SEARCH_WORDS_FINDER_H

#include "codec/search/words/pattern.h"

/* Takes the pattern over, even on failure. */
int words_finder_adopt(struct pattern *pattern, struct finder **finder, struct error *error);

/* Counts the words that end a match, among those in the job's range, and stops once it
 * has `enough`. The range starts a line. Decodes no lines and does not use the job's sink. */
int words_count_matches(struct finder_worker *worker, struct find_job *job, uint64_t enough,
                        uint64_t *matches);
/* Counts all words of the job's range, which is whole lines. The worker's finder has no phrases and
 * no stopwords. */
int words_count_all(struct finder_worker *worker, struct find_job *job, uint64_t *words);

#endif
