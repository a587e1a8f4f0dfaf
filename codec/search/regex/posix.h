/* Parses fixed, basic and extended patterns as GNU grep does, oddities included. */
#ifndef CODEC_SEARCH_REGEX_POSIX_H
#define CODEC_SEARCH_REGEX_POSIX_H

#include "codec/search/matcher.h"
#include "codec/search/regex/ast.h"

/* Fills an empty AST with the choice between `patterns`, one to a line and at least one.
 * Returns 0, -EINVAL, -E2BIG or -ENOMEM, with the cause in the AST's error. */
int posix_parse(struct bytes patterns, const struct matcher_options *options, struct ast *ast);

#endif
