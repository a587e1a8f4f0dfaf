#include "codec/search/regex/ast.h"

#include "codec/search/regex/cost.h"

#include <stdlib.h>

/* A reference to a larger group than this is taken to match anything. */
enum {
    COPIED_GROUP_SIZE_MAX = 256
};

void ast_init(struct ast *ast, enum case_rule case_rule, struct error *error)
{
    *ast = (struct ast){.count = 1,
                        .case_rule = case_rule,
                        .by_characters = case_rule != CASE_EXACT,
                        .error = error};
}

void ast_free(struct ast *ast)
{
    free(ast->nodes);
    intern_free(&ast->sets);
    *ast = (struct ast){0};
}

uint32_t ast_fail(struct ast *ast, int code, const char *message)
{
    if (!ast->status)
        ast->status = error_set(ast->error, code, "%s", message);
    return 0;
}

static uint32_t fail_past_limit(struct ast *ast, const char *fault, int limit, const char *unit)
{
    if (!ast->status)
        ast->status = error_set(ast->error, -E2BIG, "Regular expression too %s: over %d %s", fault,
                                limit, unit);
    return 0;
}

uint32_t ast_fail_too_deep(struct ast *ast)
{
    return fail_past_limit(ast, "deep", PATTERN_NESTING_MAX, "levels of groups and repeats");
}

static uint32_t add(struct ast *ast, struct ast_node node)
{
    if (ast->status)
        return 0;
    if (node.height > PATTERN_HEIGHT_MAX)
        return ast_fail_too_deep(ast);
    if (ast->count > PATTERN_SIZE_MAX)
        return fail_past_limit(ast, "big", PATTERN_SIZE_MAX, "parts");
    if (array_reserve(&ast->nodes, &ast->capacity, ast->count + 1, sizeof node))
        return ast_fail(ast, -ENOMEM, error_cause(-ENOMEM));
    ast->nodes[ast->count] = node;
    return (uint32_t)ast->count++;
}

static uint32_t capped_size(uint64_t size)
{
    return size > PATTERN_SIZE_MAX ? PATTERN_SIZE_MAX + 1 : (uint32_t)size;
}

static uint8_t capped_spellings(unsigned spellings)
{
    return spellings > SPELLINGS_MAX ? 0 : (uint8_t)spellings;
}

uint32_t ast_character(struct ast *ast, uint32_t code_point)
{
    struct ast_node node = {.kind = NODE_CHARACTER, .spellings = 1, .size = 1};
    node.value = case_key(ast->case_rule, code_point);
    if (character_within_token(node.value, ast->case_rule))
        node.flags = NODE_WITHIN_TOKEN;
    if (code_point >= CHARACTER_STRAY) {
        ast->has_strays = true;
        node.size = 2;
        /* Under -i it is compared with the upper case of the text, which no literal expresses. */
        node.spellings = ast->case_rule == CASE_EXACT;
    }
    if (code_point == '\n')
        node.spellings = 0;
    return add(ast, node);
}

uint32_t ast_set(struct ast *ast, struct charset_builder *builder)
{
    struct ast_node node = {.kind = NODE_SET, .flags = NODE_HAS_SET, .size = 1};
    struct buffer words = {0};
    charset_finish(builder, ast->case_rule, &words);
    int status = buffer_status(&words);
    if (!status)
        status = intern_add(&ast->sets, (const uint32_t *)(void *)words.data,
                            words.size / sizeof(uint32_t), &node.value);
    buffer_free(&words);
    if (status < 0)
        return ast_fail(ast, status, error_cause(status));
    if (ast->sets.count > PATTERN_SETS_MAX)
        return fail_past_limit(ast, "big", PATTERN_SETS_MAX, "different bracket expressions");
    const struct charset *set = ast_charset(ast, node.value);
    uint32_t members[CHARSET_LISTED_MAX];
    node.spellings = (uint8_t)charset_list(set, ast->case_rule, members);
    if (charset_within_token(set, ast->case_rule))
        node.flags |= NODE_WITHIN_TOKEN;
    return add(ast, node);
}

uint32_t ast_anything(struct ast *ast)
{
    struct charset_builder all = {.flags = CHARSET_NEGATED | CHARSET_ALL_WIDE};
    return ast_repeat(ast, ast_set(ast, &all), 0, REPEAT_UNBOUNDED);
}

uint32_t ast_assert(struct ast *ast, enum assertion assertion)
{
    struct ast_node node = {.kind = NODE_ASSERT, .spellings = 1, .value = assertion, .size = 1};
    node.flags = NODE_MAY_BE_EMPTY | (assertion == ASSERT_LINE_START ? NODE_ANCHORED : 0);
    if (assertion_context(assertion) & CONTEXT_LETTER)
        ast->by_characters = true;
    return add(ast, node);
}

/* A node like its only child, one level higher. The AST has not failed. */
static struct ast_node parent_of(const struct ast *ast, enum node_kind kind, uint32_t child)
{
    struct ast_node node = ast->nodes[child];
    node.kind = (uint8_t)kind;
    node.height++;
    node.child = child;
    node.next = 0;
    return node;
}

uint32_t ast_repeat(struct ast *ast, uint32_t child, unsigned least, unsigned most)
{
    if (ast->status)
        return 0;
    if (most == 0)
        return ast_join(ast, NODE_SEQUENCE, (struct ast_node_list){0});
    struct ast_node node = parent_of(ast, NODE_REPEAT, child);
    node.least = (uint16_t)least;
    node.most = (uint16_t)most;
    if (least == 0)
        node.flags = (uint8_t)((node.flags | NODE_MAY_BE_EMPTY) & ~NODE_ANCHORED);
    bool optional = least == 0 && most == 1 && node.spellings;
    node.spellings = optional ? capped_spellings(node.spellings + 1U) : 0;
    uint64_t copies = most != REPEAT_UNBOUNDED ? most : least ? least : 1;
    node.size = capped_size(copies * node.size + (most != REPEAT_UNBOUNDED ? most - least : 3));
    return add(ast, node);
}

uint32_t ast_group(struct ast *ast, uint32_t child, unsigned number)
{
    if (ast->status)
        return 0;
    struct ast_node node = parent_of(ast, NODE_GROUP, child);
    node.value = number;
    node.size = capped_size(node.size + 2ULL);
    return add(ast, node);
}

uint32_t ast_reference(struct ast *ast, uint32_t group)
{
    if (ast->status)
        return 0;
    struct ast_node named = ast->nodes[group];
    uint32_t stand_in = named.size <= COPIED_GROUP_SIZE_MAX ? group : ast_anything(ast);
    if (ast->status)
        return 0;
    struct ast_node node = parent_of(ast, NODE_REFERENCE, stand_in);
    node.value = named.value;
    node.flags &= NODE_MAY_BE_EMPTY;
    node.spellings = 0;
    ast->referenced |= 1U << named.value;
    return add(ast, node);
}

uint32_t ast_look(struct ast *ast, uint32_t child)
{
    if (ast->status)
        return 0;
    struct ast_node node = parent_of(ast, NODE_LOOK, child);
    node.flags = NODE_MAY_BE_EMPTY;
    node.spellings = 0;
    return add(ast, node);
}

void ast_append(struct ast *ast, struct ast_node_list *list, uint32_t node)
{
    if (ast->status)
        return;
    if (list->first)
        ast->nodes[list->last].next = node;
    else
        list->first = node;
    list->last = node;
}

/* Lets `node`, a sequence or choice, account for one more child. */
static void absorb(struct ast_node *node, const struct ast_node *child, bool is_first)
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

uint32_t ast_join(struct ast *ast, enum node_kind kind, struct ast_node_list list)
{
    if (ast->status)
        return 0;
    if (list.first && list.first == list.last)
        return list.first;
    struct ast_node node = {.kind = (uint8_t)kind,
                            .flags = NODE_MAY_BE_EMPTY | NODE_WITHIN_TOKEN,
                            .spellings = 1,
                            .child = list.first,
                            .size = 1};
    for (uint32_t child = list.first; child; child = ast->nodes[child].next)
        absorb(&node, &ast->nodes[child], child == list.first);
    return add(ast, node);
}

int ast_finish(struct ast *ast, uint32_t root)
{
    if (ast->status)
        return ast->status;
    ast->root = root;
    size_t size = ast->nodes[root].size;
    if (size > 3 * ast->count + PATTERN_GROWTH_MAX || size > PATTERN_SIZE_MAX) {
        bool long_itself = 3 * ast->count + PATTERN_GROWTH_MAX > PATTERN_SIZE_MAX;
        fail_past_limit(ast, "big", long_itself ? PATTERN_SIZE_MAX : PATTERN_GROWTH_MAX,
                        "parts once its repeats are written out");
    }
    return ast->status;
}
