#include "codec/search/regex/ast.h"

#include "codec/search/regex/cost.h"

#include <stdlib.h>

/* A reference to a larger group than this is taken to match anything. */
enum {
    COPIED_GROUP_SIZE_MAX = 256
};

void tree_init(struct tree *tree, enum case_rule case_rule, struct error *error)
{
    *tree = (struct tree){.count = 1,
                          .case_rule = case_rule,
                          .by_characters = case_rule != CASE_EXACT,
                          .error = error};
}

void tree_free(struct tree *tree)
{
    free(tree->nodes);
    intern_free(&tree->sets);
    *tree = (struct tree){0};
}

uint32_t tree_fail(struct tree *tree, int code, const char *message)
{
    if (!tree->status)
        tree->status = error_set(tree->error, code, "%s", message);
    return 0;
}

static uint32_t fail_past_limit(struct tree *tree, const char *fault, int limit, const char *unit)
{
    if (!tree->status)
        tree->status = error_set(tree->error, -E2BIG, "Regular expression too %s: over %d %s",
                                 fault, limit, unit);
    return 0;
}

uint32_t tree_fail_too_deep(struct tree *tree)
{
    return fail_past_limit(tree, "deep", PATTERN_NESTING_MAX, "levels of groups and repeats");
}

static uint32_t add(struct tree *tree, struct node node)
{
    if (tree->status)
        return 0;
    if (node.height > PATTERN_HEIGHT_MAX)
        return tree_fail_too_deep(tree);
    if (tree->count > PATTERN_SIZE_MAX)
        return fail_past_limit(tree, "big", PATTERN_SIZE_MAX, "parts");
    if (array_reserve(&tree->nodes, &tree->capacity, tree->count + 1, sizeof node))
        return tree_fail(tree, -ENOMEM, error_cause(-ENOMEM));
    tree->nodes[tree->count] = node;
    return (uint32_t)tree->count++;
}

static uint32_t capped_size(uint64_t size)
{
    return size > PATTERN_SIZE_MAX ? PATTERN_SIZE_MAX + 1 : (uint32_t)size;
}

static uint8_t capped_spellings(unsigned spellings)
{
    return spellings > SPELLINGS_MAX ? 0 : (uint8_t)spellings;
}

uint32_t tree_character(struct tree *tree, uint32_t code_point)
{
    struct node node = {.kind = NODE_CHARACTER, .spellings = 1, .size = 1};
    node.value = case_key(tree->case_rule, code_point);
    if (character_within_token(node.value, tree->case_rule))
        node.flags = NODE_WITHIN_TOKEN;
    if (code_point >= CHARACTER_STRAY) {
        tree->has_strays = true;
        node.size = 2;
        /* Under -i it is compared with the upper case of the text, which no literal expresses. */
        node.spellings = tree->case_rule == CASE_EXACT;
    }
    if (code_point == '\n')
        node.spellings = 0;
    return add(tree, node);
}

uint32_t tree_set(struct tree *tree, struct charset_builder *builder)
{
    struct node node = {.kind = NODE_SET, .flags = NODE_HAS_SET, .size = 1};
    struct buffer words = {0};
    charset_finish(builder, tree->case_rule, &words);
    int status = buffer_status(&words);
    if (!status)
        status = intern_add(&tree->sets, (const uint32_t *)(void *)words.data,
                            words.size / sizeof(uint32_t), &node.value);
    buffer_free(&words);
    if (status < 0)
        return tree_fail(tree, status, error_cause(status));
    if (tree->sets.count > PATTERN_SETS_MAX)
        return fail_past_limit(tree, "big", PATTERN_SETS_MAX, "different bracket expressions");
    const struct charset *set = tree_charset(tree, node.value);
    uint32_t members[CHARSET_LISTED_MAX];
    node.spellings = (uint8_t)charset_list(set, tree->case_rule, members);
    if (charset_within_token(set, tree->case_rule))
        node.flags |= NODE_WITHIN_TOKEN;
    return add(tree, node);
}

uint32_t tree_anything(struct tree *tree)
{
    struct charset_builder all = {.flags = CHARSET_NEGATED | CHARSET_ALL_WIDE};
    return tree_repeat(tree, tree_set(tree, &all), 0, REPEAT_UNBOUNDED);
}

uint32_t tree_assert(struct tree *tree, enum assertion assertion)
{
    struct node node = {.kind = NODE_ASSERT, .spellings = 1, .value = assertion, .size = 1};
    node.flags = NODE_MAY_BE_EMPTY | (assertion == ASSERT_LINE_START ? NODE_ANCHORED : 0);
    if (assertion_context(assertion) & CONTEXT_LETTER)
        tree->by_characters = true;
    return add(tree, node);
}

/* A node like its only child, one level higher. The tree has not failed. */
static struct node parent_of(const struct tree *tree, enum node_kind kind, uint32_t child)
{
    struct node node = tree->nodes[child];
    node.kind = (uint8_t)kind;
    node.height++;
    node.child = child;
    node.next = 0;
    return node;
}

uint32_t tree_repeat(struct tree *tree, uint32_t child, unsigned least, unsigned most)
{
    if (tree->status)
        return 0;
    if (most == 0)
        return tree_join(tree, NODE_SEQUENCE, (struct node_list){0});
    struct node node = parent_of(tree, NODE_REPEAT, child);
    node.least = (uint16_t)least;
    node.most = (uint16_t)most;
    if (least == 0)
        node.flags = (uint8_t)((node.flags | NODE_MAY_BE_EMPTY) & ~NODE_ANCHORED);
    bool optional = least == 0 && most == 1 && node.spellings;
    node.spellings = optional ? capped_spellings(node.spellings + 1U) : 0;
    uint64_t copies = most != REPEAT_UNBOUNDED ? most : least ? least : 1;
    node.size = capped_size(copies * node.size + (most != REPEAT_UNBOUNDED ? most - least : 3));
    return add(tree, node);
}

uint32_t tree_group(struct tree *tree, uint32_t child, unsigned number)
{
    if (tree->status)
        return 0;
    struct node node = parent_of(tree, NODE_GROUP, child);
    node.value = number;
    node.size = capped_size(node.size + 2ULL);
    return add(tree, node);
}

uint32_t tree_reference(struct tree *tree, uint32_t group)
{
    if (tree->status)
        return 0;
    struct node named = tree->nodes[group];
    uint32_t stand_in = named.size <= COPIED_GROUP_SIZE_MAX ? group : tree_anything(tree);
    if (tree->status)
        return 0;
    struct node node = parent_of(tree, NODE_REFERENCE, stand_in);
    node.value = named.value;
    node.flags &= NODE_MAY_BE_EMPTY;
    node.spellings = 0;
    tree->referenced |= 1U << named.value;
    return add(tree, node);
}

uint32_t tree_look(struct tree *tree, uint32_t child)
{
    if (tree->status)
        return 0;
    struct node node = parent_of(tree, NODE_LOOK, child);
    node.flags = NODE_MAY_BE_EMPTY;
    node.spellings = 0;
    return add(tree, node);
}

void tree_append(struct tree *tree, struct node_list *list, uint32_t node)
{
    if (tree->status)
        return;
    if (list->first)
        tree->nodes[list->last].next = node;
    else
        list->first = node;
    list->last = node;
}

/* Lets `node`, a sequence or choice, account for one more child. */
static void absorb(struct node *node, const struct node *child, bool is_first)
{
    bool choice = node->kind == NODE_CHOICE;
    unsigned of_all = NODE_WITHIN_TOKEN | (choice ? NODE_ANCHORED : NODE_MAY_BE_EMPTY);
    unsigned of_any = NODE_HAS_SET | (choice ? NODE_MAY_BE_EMPTY : 0);
    unsigned flags = (node->flags & (child->flags | ~of_all)) | (child->flags & of_any);
    node->flags = is_first ? child->flags : (uint8_t)flags;
    if (is_first || !child->spellings)
        node->spellings = child->spellings;
    else if (node->spellings)
        node->spellings = capped_spellings(choice ? 0U + node->spellings + child->spellings
                                                  : 1U * node->spellings * child->spellings);
    if (node->height <= child->height)
        node->height = child->height + 1;
    node->size = capped_size((uint64_t)node->size + child->size + (choice ? 2 : 0));
}

uint32_t tree_join(struct tree *tree, enum node_kind kind, struct node_list list)
{
    if (tree->status)
        return 0;
    if (list.first && list.first == list.last)
        return list.first;
    struct node node = {.kind = (uint8_t)kind,
                        .flags = NODE_MAY_BE_EMPTY | NODE_WITHIN_TOKEN,
                        .spellings = 1,
                        .child = list.first,
                        .size = 1};
    for (uint32_t child = list.first; child; child = tree->nodes[child].next)
        absorb(&node, &tree->nodes[child], child == list.first);
    return add(tree, node);
}

int tree_finish(struct tree *tree, uint32_t root)
{
    if (tree->status)
        return tree->status;
    tree->root = root;
    size_t size = tree->nodes[root].size;
    if (size > 3 * tree->count + PATTERN_GROWTH_MAX || size > PATTERN_SIZE_MAX) {
        bool long_itself = 3 * tree->count + PATTERN_GROWTH_MAX > PATTERN_SIZE_MAX;
        fail_past_limit(tree, "big", long_itself ? PATTERN_SIZE_MAX : PATTERN_GROWTH_MAX,
                        "parts once its repeats are written out");
    }
    return tree->status;
}
