#include "codec/search/regex/literal_set.h"

void strands_reset(struct strands *strands)
{
    struct strand *first = &strands->items[0];
    strands->count = 1;
    first->length = 0;
    first->bounded_left = first->bounded_right = first->after_word_edge = false;
}

bool strands_have_room(const struct strands *strands, const struct node *node)
{
    if (!node->spellings || strands->count * node->spellings > SPELLINGS_MAX)
        return false;
    for (size_t i = 0; i < strands->count; i++)
        if (strands->items[i].length + node->size > STRAND_LENGTH_MAX)
            return false;
    return true;
}

static void add_key(struct strand *strand, uint32_t key)
{
    if (strand->length == 0 && strand->after_word_edge && word_character(key))
        strand->bounded_left = true;
    strand->keys[strand->length++] = key;
    strand->bounded_right = false;
}

static void add_assertion(struct strand *strand, enum assertion assertion)
{
    if (strand->length == 0) {
        strand->after_word_edge |= assertion == ASSERT_WORD_EDGE;
        strand->bounded_left |= assertion == ASSERT_LINE_START || assertion == ASSERT_WORD_START ||
                                assertion == ASSERT_NO_WORD_BEFORE;
    } else {
        strand->bounded_right |=
            assertion == ASSERT_LINE_END || assertion == ASSERT_WORD_END ||
            assertion == ASSERT_NO_WORD_AFTER ||
            (assertion == ASSERT_WORD_EDGE && word_character(strand->keys[strand->length - 1]));
    }
}

/* Appends the node's spelling of that index. Returns whether an assertion lay on the way. */
static bool spell(const struct tree *tree, uint32_t number, size_t index, struct strand *strand)
{
    const struct node *nodes = tree->nodes, *node = &nodes[number];
    uint32_t child = node->child, members[CHARSET_LISTED_MAX];
    bool asserted = false;
    switch (node->kind) {
    case NODE_CHARACTER:
        add_key(strand, node->value);
        return false;
    case NODE_SET:
        charset_list(tree_charset(tree, node->value), tree->case_rule, members);
        add_key(strand, members[index]);
        return false;
    case NODE_ASSERT:
        add_assertion(strand, (enum assertion)node->value);
        return true;
    case NODE_SEQUENCE:
        for (; child; index /= nodes[child].spellings, child = nodes[child].next)
            asserted |= spell(tree, child, index % nodes[child].spellings, strand);
        return asserted;
    case NODE_CHOICE:
        for (; index >= nodes[child].spellings; child = nodes[child].next)
            index -= nodes[child].spellings;
        return spell(tree, child, index, strand);
    default: /* a group, or an option whose last spelling is empty */
        return index < nodes[child].spellings && spell(tree, child, index, strand);
    }
}

void strands_extend(struct strands *strands, const struct tree *tree, uint32_t node)
{
    size_t count = strands->count;
    strands->count *= tree->nodes[node].spellings;
    for (size_t i = count; i < strands->count; i++)
        strands->items[i] = strands->items[i - count];
    for (size_t i = 0; i < strands->count; i++)
        strands->saw_assertion |= spell(tree, node, i / count, &strands->items[i]);
}

void strands_assert(struct strands *strands, enum assertion assertion)
{
    for (size_t i = 0; i < strands->count; i++)
        add_assertion(&strands->items[i], assertion);
}
