/* The outline of a Perl pattern: a tree that matches at least the lines that the pattern does.
 *
 * PCRE2 gives the answers. The outline only says where to look for them, so whatever cannot be
 * expressed is left out or widened, and a pattern with unfamiliar syntax has no outline at all.
 */
#ifndef CODEC_SEARCH_REGEX_SUPERSET_H
#define CODEC_SEARCH_REGEX_SUPERSET_H

#include "codec/search/regex/ast.h"

/* Initializes `tree` and fills it from a pattern that PCRE2 has accepted. False if it has no
 * outline. The caller frees the tree either way. */
bool outline_parse(struct bytes pattern, bool ignore_case, struct tree *tree);

#endif
