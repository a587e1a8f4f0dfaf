/* Parses the bracket expressions of basic and extended patterns. */
#ifndef CODEC_SEARCH_REGEX_BRACKET_H
#define CODEC_SEARCH_REGEX_BRACKET_H

#include "codec/search/regex/ast.h"
#include "codec/search/source.h"

/* Reads from after the opening bracket to after the closing one, and adds the set to the AST. */
uint32_t bracket_parse(struct pattern_source *source, struct ast *ast);

#endif
