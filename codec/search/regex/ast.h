/* A parsed expression.
 *
 * Nodes are numbered from 1. The functions that add one return its number, or 0 after a failure;
 * the first failure is kept in `status` and makes all later ones fail, so a parser checks once.
 * No tree is higher than PATTERN_HEIGHT_MAX, which makes it safe to walk by recursion.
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

struct node {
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

struct tree {
    struct node *nodes;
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
struct node_list {
    uint32_t first, last;
};

void tree_init(struct tree *tree, enum case_rule case_rule, struct error *error);
void tree_free(struct tree *tree);
/* Records a failure, unless there was one, and returns 0. */
uint32_t tree_fail(struct tree *tree, int code, const char *message);
uint32_t tree_fail_too_deep(struct tree *tree);

uint32_t tree_character(struct tree *tree, uint32_t code_point);
/* Frees the builder. */
uint32_t tree_set(struct tree *tree, struct charset_builder *builder);
/* Any bytes at all. */
uint32_t tree_anything(struct tree *tree);
uint32_t tree_assert(struct tree *tree, enum assertion assertion);
uint32_t tree_repeat(struct tree *tree, uint32_t child, unsigned least, unsigned most);
uint32_t tree_group(struct tree *tree, uint32_t child, unsigned number);
uint32_t tree_reference(struct tree *tree, uint32_t group);
uint32_t tree_look(struct tree *tree, uint32_t child);

void tree_append(struct tree *tree, struct node_list *list, uint32_t node);
/* Makes a sequence or a choice, or returns the only child. */
uint32_t tree_join(struct tree *tree, enum node_kind kind, struct node_list list);
/* Sets the root, checks how far repeats have grown it, and returns the status. */
int tree_finish(struct tree *tree, uint32_t root);

static inline const struct charset *tree_charset(const struct tree *tree, size_t number)
{
    return (const struct charset *)intern_key(&tree->sets, number);
}

#endif
