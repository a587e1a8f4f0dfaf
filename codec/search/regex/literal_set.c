#include "codec/search/regex/literal_set.h"

void literal_set_reset(struct literal_set *strings)
{
    struct literal_string *first = &strings->items[0];
    strings->count = 1;
    first->length = 0;
    first->bounded_left = first->bounded_right = first->after_word_edge = false;
}

bool literal_set_has_room(const struct literal_set *strings, const struct ast_node *node)
{
    if (!node->spellings || strings->count * node->spellings > SPELLINGS_MAX)
        return false;
    for (size_t i = 0; i < strings->count; i++)
        if (strings->items[i].length + node->size > LITERAL_STRING_MAX)
            return false;
    return true;
}

static void add_key(struct literal_string *string, uint32_t key)
{
    if (string->length == 0 && string->after_word_edge && word_character(key))
        string->bounded_left = true;
    string->keys[string->length++] = key;
    string->bounded_right = false;
}

static void add_assertion(struct literal_string *string, enum assertion assertion)
{
    if (string->length == 0) {
        string->after_word_edge |= assertion == ASSERT_WORD_EDGE;
        string->bounded_left |= assertion == ASSERT_LINE_START || assertion == ASSERT_WORD_START ||
                                assertion == ASSERT_NO_WORD_BEFORE;
    } else {
        string->bounded_right |=
            assertion == ASSERT_LINE_END || assertion == ASSERT_WORD_END ||
            assertion == ASSERT_NO_WORD_AFTER ||
            (assertion == ASSERT_WORD_EDGE && word_character(string->keys[string->length - 1]));
    }
}

/* Appends the node's spelling of that index. Returns whether an assertion lay on the way. */
static bool spell(const struct ast *ast, uint32_t number, size_t index,
                  struct literal_string *string)
{
    const struct ast_node *nodes = ast->nodes, *node = &nodes[number];
    uint32_t child = node->child, members[CHARSET_LISTED_MAX];
    bool asserted = false;
    switch (node->kind) {
    case NODE_CHARACTER:
        add_key(string, node->value);
        return false;
    case NODE_SET:
        charset_list(ast_charset(ast, node->value), ast->case_rule, members);
        add_key(string, members[index]);
        return false;
    case NODE_ASSERT:
        add_assertion(string, (enum assertion)node->value);
        return true;
    case NODE_SEQUENCE:
        for (; child; index /= nodes[child].spellings, child = nodes[child].next)
            asserted |= spell(ast, child, index % nodes[child].spellings, string);
        return asserted;
    case NODE_CHOICE:
        for (; index >= nodes[child].spellings; child = nodes[child].next)
            index -= nodes[child].spellings;
        return spell(ast, child, index, string);
    default: /* a group, or an option whose last spelling is empty */
        return index < nodes[child].spellings && spell(ast, child, index, string);
    }
}

void literal_set_extend(struct literal_set *strings, const struct ast *ast, uint32_t node)
{
    size_t count = strings->count;
    strings->count *= ast->nodes[node].spellings;
    for (size_t i = count; i < strings->count; i++)
        strings->items[i] = strings->items[i - count];
    for (size_t i = 0; i < strings->count; i++)
        strings->saw_assertion |= spell(ast, node, i / count, &strings->items[i]);
}

void literal_set_assert(struct literal_set *strings, enum assertion assertion)
{
    for (size_t i = 0; i < strings->count; i++)
        add_assertion(&strings->items[i], assertion);
}
