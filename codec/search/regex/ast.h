/* A parsed expression.
 *
 * Nodes are numbered from 1. The functions that add one return its number, or 0 after a failure;
 * the first failure is kept in `status` and makes all later ones fail, so a parser checks once.
 * No AST is higher than PATTERN_HEIGHT_MAX, which makes it safe to walk by recursion.
 */
#ifndef CODEC_SEARCH_REGEX_AST_H
#define CODEC_SEARCH_REGEX_AST_H

#include "codec/error.h"
#include "codec/search/regex/charset.h"
#include "codec/search/regex/context.h"
#include "codec/search/regex/intern.h"

enum node_kind {
    NODE_CHARACTER, /* `value` is its key. A stray byte also matches inside a character. */
    NODE_SET,       /* `value` is its number in `sets` */
    NODE_ASSERT,    /* `value` is an enum assertion */
    NODE_SEQUENCE,  /* its children in turn; with none, the empty string */
    NODE_CHOICE,    /* one of its children */
    NODE_REPEAT,    /* `child`, from `least` to `most` times */
    NODE_GROUP,     /* `child`, remembered as group `value` */
    NODE_REFERENCE, /* the text of group `value`; `child` matches at least that text */
    NODE_LOOK,      /* the empty string, in a line where `child` matches somewhere */
};

enum {
    NODE_MAY_BE_EMPTY = 1,
    NODE_WITHIN_TOKEN = 2, /* it matches TOKEN_WORD characters only, and asserts nothing */
    NODE_HAS_SET = 4,
    NODE_ANCHORED = 8, /* it matches only at the start of a line */
};

enum {
    REPEAT_UNBOUNDED = UINT16_MAX,
    SPELLINGS_MAX = 8,
    GROUP_MAX = 9,
};

struct ast_node {
    uint8_t kind;
    uint8_t flags;
    uint8_t spellings; /* how many strings it matches, or 0 if more than SPELLINGS_MAX */
    uint16_t height;
    uint16_t least, most;
    uint32_t value;
    uint32_t child;
    uint32_t next; /* among the children of a sequence or choice */
    uint32_t size; /* an upper bound on its instructions, and on the characters of a spelling */
};

struct ast {
    struct ast_node *nodes;
    size_t count, capacity;
    uint32_t root;
    struct intern sets;
    enum case_rule case_rule;
    unsigned referenced; /* a bit for each group that a reference names */
    bool has_strays;
    /* Something is asked of whole characters, so no match starts inside one. Without that, grep
     * matches byte by byte. */
    bool by_characters;
    int status;
    struct error *error;
};

/* Children being gathered. Zeroed, it is empty. */
struct ast_node_list {
    uint32_t first, last;
};

void ast_init(struct ast *ast, enum case_rule case_rule, struct error *error);
void ast_free(struct ast *ast);
/* Records a failure, unless there was one, and returns 0. */
uint32_t ast_fail(struct ast *ast, int code, const char *message);
uint32_t ast_fail_too_deep(struct ast *ast);

uint32_t ast_character(struct ast *ast, uint32_t code_point);
/* Frees the builder. */
uint32_t ast_set(struct ast *ast, struct charset_builder *builder);
/* Any bytes at all. */
uint32_t ast_anything(struct ast *ast);
uint32_t ast_assert(struct ast *ast, enum assertion assertion);
uint32_t ast_repeat(struct ast *ast, uint32_t child, unsigned least, unsigned most);
uint32_t ast_group(struct ast *ast, uint32_t child, unsigned number);
uint32_t ast_reference(struct ast *ast, uint32_t group);
uint32_t ast_look(struct ast *ast, uint32_t child);

void ast_append(struct ast *ast, struct ast_node_list *list, uint32_t node);
/* Makes a sequence or a choice, or returns the only child. */
uint32_t ast_join(struct ast *ast, enum node_kind kind, struct ast_node_list list);
/* Sets the root, checks how far repeats have grown it, and returns the status. */
int ast_finish(struct ast *ast, uint32_t root);

static inline const struct charset *ast_charset(const struct ast *ast, size_t number)
{
    return (const struct charset *)intern_key(&ast->sets, number);
}

#endif
