/* Runs a deterministic automaton over text, in time linear in the text.
 *
 * Each function returns 1 with its result, 0 if nothing matches, or a failure of states.h.
 */
#ifndef CODEC_SEARCH_REGEX_DFA_H
#define CODEC_SEARCH_REGEX_DFA_H

#include "codec/search/matcher.h"
#include "codec/search/regex/states.h"

/* Finds the first matching line at or after `from`, a line start. The last line of `text` has no
 * newline. `*offset` lies in the line or at its end. */
int dfa_find_line(struct states *states, struct bytes text, size_t from, size_t *offset);

/* Finds the longest match that starts at `start` and ends no later than `limit`. */
int dfa_longest(struct states *states, struct bytes line, size_t start, size_t limit, size_t *end);
/* Finds the longest of the leftmost matches that start at or after `from`. */
int dfa_search(struct states *states, struct bytes line, size_t from, struct span *match);

#endif
