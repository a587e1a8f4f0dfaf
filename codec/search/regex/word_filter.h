/* Tests words of a vocabulary against a part of an expression: the engine of a NEED_WORD. */
#ifndef CODEC_SEARCH_REGEX_WORD_FILTER_H
#define CODEC_SEARCH_REGEX_WORD_FILTER_H

#include "codec/search/regex/program.h"

struct word_filter;

/* A word passes if it holds a match of the plan. The AST is borrowed. */
int word_filter_create(const struct ast *ast, const struct program_plan *plan,
                       struct word_filter **filter);
void word_filter_destroy(struct word_filter *filter);

/* As need_word.find, with the filter for its context. */
size_t word_filter_find(const void *context, struct bytes words);

#endif
