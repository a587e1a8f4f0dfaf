/* A small set of strings of which one stands at a given place in every match of an expression.
 *
 * It grows as the expression is read from left to right, and then becomes literals of its need.
 */
#ifndef CODEC_SEARCH_REGEX_LITERAL_SET_H
#define CODEC_SEARCH_REGEX_LITERAL_SET_H

#include "codec/search/regex/ast.h"

enum {
    LITERAL_STRING_MAX = 128
};

struct literal_string {
    uint32_t keys[LITERAL_STRING_MAX];
    size_t length;
    /* No word character comes before it, or after it. */
    bool bounded_left, bounded_right;
    bool after_word_edge; /* \b stands before it */
};

struct literal_set {
    size_t count;
    bool saw_assertion;
    struct literal_string items[SPELLINGS_MAX];
};

/* Starts again with one empty string. */
void literal_set_reset(struct literal_set *strings);
bool literal_set_has_room(const struct literal_set *strings, const struct ast_node *node);
/* Extends every string in every way that the node matches. There must be room. */
void literal_set_extend(struct literal_set *strings, const struct ast *ast, uint32_t node);
/* Notes that an assertion holds after every string. */
void literal_set_assert(struct literal_set *strings, enum assertion assertion);

#endif
