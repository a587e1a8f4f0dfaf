/* Runs the programs that no automaton can: those with back-references or stray bytes.
 *
 * It tries every path. Once that proves slow it remembers where it has been, which makes the time
 * polynomial in the line's length, with a degree that grows with the groups referred to.
 *
 * Matching returns 1 with its result, 0 if nothing matches, -ENOMEM or what effort_spend does.
 */
#ifndef CODEC_SEARCH_REGEX_BACKTRACK_H
#define CODEC_SEARCH_REGEX_BACKTRACK_H

#include "codec/search/matcher.h"
#include "codec/search/regex/cost.h"
#include "codec/search/regex/program.h"

struct backtracker;

int backtracker_create(const struct program *program, struct effort *effort,
                       struct backtracker **backtracker);
void backtracker_destroy(struct backtracker *backtracker);

/* Whether anything in the line matches. */
int backtrack_matches(struct backtracker *backtracker, struct bytes line);
/* As dfa_longest and dfa_search. */
int backtrack_longest(struct backtracker *backtracker, struct bytes line, size_t start,
                      size_t limit, size_t *end);
int backtrack_search(struct backtracker *backtracker, struct bytes line, size_t from,
                     struct span *match);

#endif
