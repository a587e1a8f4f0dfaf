/* Checks on matchers that need no other program, for tests and fuzzing. */
#ifndef TESTS_SUPPORT_MATCHES_H
#define TESTS_SUPPORT_MATCHES_H

#include "codec/search/matcher.h"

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
