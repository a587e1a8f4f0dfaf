/* Matches a Perl pattern with PCRE2, set up as grep -P sets it up. */
#ifndef CODEC_SEARCH_REGEX_PERL_H
#define CODEC_SEARCH_REGEX_PERL_H

#include "codec/search/matcher.h"
#include "codec/search/regex/cost.h"

struct perl;       /* shared by threads */
struct perl_state; /* one thread's */

/* Returns -EINVAL for a bad pattern and -E2BIG for one past a limit. */
int perl_create(struct bytes pattern, const struct matcher_options *options, struct perl **perl,
                struct error *error);
void perl_destroy(struct perl *perl);

int perl_state_create(const struct perl *perl, struct effort *effort, struct perl_state **state);
void perl_state_destroy(struct perl_state *state);

/* Finds the first match at or after `from`, which is 0 for a new line. Returns 1, 0, -ENOMEM,
 * -E2BIG or -ECANCELED. */
int perl_search(struct perl_state *state, struct bytes line, size_t from, struct span *match);

#endif
