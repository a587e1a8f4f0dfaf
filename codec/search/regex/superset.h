/* The superset of a Perl pattern: an AST that matches at least the lines that the pattern does.
 *
 * PCRE2 gives the answers. The superset only says where to look for them, so whatever cannot be
 * expressed is left out or widened, and a pattern with unfamiliar syntax has no superset at all.
 */
#ifndef CODEC_SEARCH_REGEX_SUPERSET_H
#define CODEC_SEARCH_REGEX_SUPERSET_H

#include "codec/search/regex/ast.h"

/* Initializes `ast` and fills it from a pattern that PCRE2 has accepted. False if it has no
 * superset. The caller frees the AST either way. */
bool superset_parse(struct bytes pattern, bool ignore_case, struct ast *ast);

#endif
