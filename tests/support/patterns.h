/* Seeded patterns, and text that tries them, for comparing searches with GNU grep.
 *
 * Nothing is made for which docs/patterns.md lists a difference from grep.
 */
#ifndef TESTS_SUPPORT_PATTERNS_H
#define TESTS_SUPPORT_PATTERNS_H

#include "codec/search/matcher.h"
#include "tests/support/random.h"

/* Appends at least `size` bytes of short lines: few letters, so that expressions often match, among
 * odd cases, CJK, NULs, CRs, byte-order marks and invalid UTF-8. */
void patterns_awkward_text(struct random *random, size_t size, struct buffer *out);

/* Chooses the options, with exact_line_ends set, and appends one or more patterns, each with its
 * newline. They are cut from `text` at any byte, or made around such cuts. A few are invalid. */
void patterns_random(struct random *random, struct bytes text, struct matcher_options *options,
                     struct buffer *out);

/* The options as one argument for grep, such as "-aUEiw". */
struct pattern_flags {
    char text[8];
};
struct pattern_flags patterns_flags(const struct matcher_options *options);

/* Prints the label and the start of the bytes on standard error, as printf(1) would take them. */
void patterns_show(const char *label, struct bytes bytes);

/* `usual`, or the number in SCDC_TEST_QUERIES. */
size_t patterns_query_count(size_t usual);

#endif
