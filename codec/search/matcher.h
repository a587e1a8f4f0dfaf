/* Matches grep's patterns against plain text, and says what a matching line needs. */
#ifndef CODEC_SEARCH_MATCHER_H
#define CODEC_SEARCH_MATCHER_H

#include "codec/error.h"
#include "codec/search/need.h"

#include <stdatomic.h>

enum matcher_syntax {
    MATCHER_BASIC,
    MATCHER_EXTENDED,
    MATCHER_FIXED,
    MATCHER_PERL,
};

struct matcher_options {
    enum matcher_syntax syntax;
    bool ignore_case;
    bool whole_words;
    bool whole_lines;
    /* -U: a CR before the newline and a byte-order mark are plain text, and a letter matches only
     * in the form, composed or decomposed, in which the pattern has it. */
    bool exact_line_ends;
};

/* Bytes [start, end) of a line or text. */
struct span {
    size_t start, end;
};

struct matcher;       /* immutable, shared by threads */
struct matcher_state; /* one thread's working memory */

/* `patterns` holds one pattern per line, each followed by a newline; with none, nothing matches.
 * Returns -EINVAL for a bad pattern and -E2BIG for one past a limit. */
int matcher_create(struct bytes patterns, const struct matcher_options *options,
                   struct matcher **matcher, struct error *error);
void matcher_destroy(struct matcher *matcher);

/* Lives as long as the matcher. */
const struct need *matcher_need(const struct matcher *matcher);
/* True if a line matches exactly when it meets the need, so that counting needs no verifying. */
bool matcher_need_is_exact(const struct matcher *matcher);

/* Matching returns -ECANCELED soon after `*stop` (may be NULL) is set. */
int matcher_state_create(const struct matcher *matcher, const atomic_bool *stop,
                         struct matcher_state **state);
void matcher_state_destroy(struct matcher_state *state);

/* Finds the first matching line of `text` at or after `from`, a line start. `text` is whole lines,
 * the last maybe without its newline. Returns 1 with the line (less its newline), 0 if there is
 * none, -ENOMEM, or -E2BIG if the pattern is too costly on this text. */
int matcher_find_line(struct matcher_state *state, struct bytes text, size_t from,
                      struct span *line);
/* Finds the match that grep -o would print next in one line. `from` is 0, the end of the last match
 * or, if that was empty, the byte after it. Returns as matcher_find_line does. */
int matcher_find_span(struct matcher_state *state, struct bytes line, size_t from,
                      struct span *match);

#endif
