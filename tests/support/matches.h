/* Checks on matchers that need no other program, for tests and fuzzing. */
#ifndef TESTS_SUPPORT_MATCHES_H
#define TESTS_SUPPORT_MATCHES_H

#include "codec/search/matcher.h"

#include <string.h>

/* Creates a matcher. `flags` holds any of grep's letters G, E, F, P, i, w, x and U, and `patterns`
 * lacks its last newline. */
int matches_compile(const char *flags, struct bytes patterns, struct matcher **matcher,
                    struct error *error);

/* Appends what grep -b would print of `text`, or with `only_matching`, grep -bo. Returns 0 or the
 * matcher's failure. */
int matches_print(const struct matcher *matcher, struct bytes text, bool only_matching,
                  struct buffer *out);

/* Whether a line meets a need, by the plainest reading of need.h. */
bool matches_meets_need(const struct need *need, struct bytes line);

/* Finds a line that matches but does not meet the matcher's need or, if that is said to be exact,
 * one that meets it but does not match. */
bool matches_find_need_fault(const struct matcher *matcher, struct bytes text, struct bytes *line);

#endif
