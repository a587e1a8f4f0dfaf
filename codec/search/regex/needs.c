/* A branch of an expression is read from left to right. What matches only a few strings extends the
 * literal strings; anything else ends them, and they become one part of the branch's need. A choice
 * too large for that needs any of what its branches need. Neighbours that stay within one word, and
 * hold a class, add a test of words.
 *
 * The reading recurses as deep as the AST is high. Functions with large frames are `noinline`, to
 * keep those out of the recursion. */
#include "codec/search/regex/needs.h"

#include "codec/search/regex/literal_set.h"
#include "codec/search/regex/literals.h"

#include <stdlib.h>
#include <string.h>

enum {
    PARTS_MAX = 12,        /* of one NEED_ALL; the weakest are dropped */
    COPIES_MAX = 16,       /* of a repeat that are read */
    TELLING_LENGTH = 4,    /* a literal this long makes a test of all words not worth its time */
    FILTER_SIZE_MAX = 512, /* instructions */
};

struct analysis {
    const struct ast *ast;
    const struct ast_node *nodes;
    struct needs *needs;
    bool covered; /* a word filter holds what is being read */
    bool failed;
};

struct need_branch {
    struct literal_set strings;
    struct need parts[PARTS_MAX];
    size_t part_count;
};

/* Memory that lives as long as the need, or NULL. */
static void *allocate(struct analysis *analysis, size_t count, size_t size)
{
    struct needs *needs = analysis->needs;
    void *memory = NULL;
    if (!array_reserve(&needs->allocations, &needs->allocation_capacity,
                       needs->allocation_count + 1, sizeof *needs->allocations))
        memory = calloc(count, size);
    if (memory)
        needs->allocations[needs->allocation_count++] = memory;
    analysis->failed |= !memory;
    return memory;
}

/* A rough measure of how few lines meet a need: the length of its shortest literal. */
static size_t strength(const struct need *need)
{
    if (need->kind == NEED_LITERAL)
        return need->literal.text.size;
    if (need->kind == NEED_WORD)
        return 1 + need->word.hint.text.size;
    size_t result = 0;
    for (size_t i = 0; i < need->part_count && i < SPELLINGS_MAX; i++) {
        size_t part = strength(&need->parts[i]);
        if (i == 0 || (need->kind == NEED_ALL ? part > result : part < result))
            result = part;
    }
    return result;
}

static bool implies(const struct need *strong, const struct need *weak)
{
    const struct need_literal *a = &strong->literal, *b = &weak->literal;
    return strong->kind == NEED_LITERAL && weak->kind == NEED_LITERAL && !b->bounded_left &&
           !b->bounded_right && memmem(a->text.data, a->text.size, b->text.data, b->text.size);
}

static void add_part(struct need_branch *branch, const struct need *part)
{
    size_t weakest = 0;
    if (part->kind == NEED_NOTHING)
        return;
    for (size_t i = 0; i < branch->part_count; i++) {
        if (implies(&branch->parts[i], part))
            return;
        if (implies(part, &branch->parts[i])) {
            branch->parts[i] = *part;
            return;
        }
        if (strength(&branch->parts[i]) < strength(&branch->parts[weakest]))
            weakest = i;
    }
    if (branch->part_count < PARTS_MAX)
        branch->parts[branch->part_count++] = *part;
    else if (strength(part) > strength(&branch->parts[weakest]))
        branch->parts[weakest] = *part;
}

static struct need_literal literal_of(struct analysis *analysis,
                                      const struct literal_string *string)
{
    const struct ast *ast = analysis->ast;
    struct need_literal literal = {.fold_case = ast->case_rule != CASE_EXACT,
                                   .bounded_left = string->bounded_left && !ast->has_strays,
                                   .bounded_right = string->bounded_right && !ast->has_strays};
    uint8_t *text = allocate(analysis, string->length, CHARACTER_SIZE_MAX);
    for (size_t i = 0; text && i < string->length; i++) {
        uint32_t key = string->keys[i];
        if (literal.fold_case && !character_folds_exactly(key))
            analysis->needs->is_exact = false;
        literal.text.size += character_encode(literal.fold_case ? fold_code_point(key) : key,
                                              text + literal.text.size);
    }
    literal.text.data = text;
    return literal;
}

/* Adds the literal strings to the branch's need, unless one is empty, and starts new ones. */
__attribute__((noinline)) static void end_strings(struct analysis *analysis,
                                                  struct need_branch *branch)
{
    struct literal_set *strings = &branch->strings;
    bool all_long = true;
    for (size_t i = 0; i < strings->count; i++)
        all_long &= strings->items[i].length > 0;
    struct need only = {0}, *parts = &only;
    if (all_long && strings->count > 1)
        parts = allocate(analysis, strings->count, sizeof *parts);
    for (size_t i = 0; all_long && parts && i < strings->count; i++)
        parts[i] = (struct need){.kind = NEED_LITERAL,
                                 .literal = literal_of(analysis, &strings->items[i])};
    if (parts != &only)
        only = (struct need){.kind = NEED_ANY, .parts = parts, .part_count = strings->count};
    if (!analysis->failed)
        add_part(branch, &only);
    literal_set_reset(strings);
}

/* Ends the literal strings at something that they cannot express. */
static void interrupt(struct analysis *analysis, struct need_branch *branch)
{
    analysis->needs->is_exact = false;
    end_strings(analysis, branch);
}

__attribute__((noinline)) static void conclude(struct analysis *analysis,
                                               struct need_branch *branch, struct need *need)
{
    end_strings(analysis, branch);
    size_t best = 0, count = 0;
    for (size_t i = 0; i < branch->part_count; i++)
        if (strength(&branch->parts[i]) > best)
            best = strength(&branch->parts[i]);
    for (size_t i = 0; i < branch->part_count; i++)
        if (branch->parts[i].kind != NEED_WORD || branch->parts[i].word.hint.text.size > 0 ||
            best < TELLING_LENGTH)
            branch->parts[count++] = branch->parts[i];
    if (count != 1 || branch->strings.saw_assertion)
        analysis->needs->is_exact = false;
    struct need *parts = count > 1 ? allocate(analysis, count, sizeof *parts) : NULL;
    *need = count == 1 ? branch->parts[0] : (struct need){0};
    if (parts) {
        memcpy(parts, branch->parts, count * sizeof *parts);
        *need = (struct need){.kind = NEED_ALL, .parts = parts, .part_count = count};
    }
}

/* The assertion that a node is or implies, for its neighbour on the given side. */
static enum assertion assertion_of(const struct analysis *analysis, uint32_t number,
                                   enum assertion separator)
{
    const struct ast_node *node = &analysis->nodes[number];
    if (node->kind == NODE_REPEAT && node->least > 0)
        node = &analysis->nodes[node->child];
    if (node->kind == NODE_ASSERT)
        return (enum assertion)node->value;
    if (node->kind == NODE_SET && charset_outside_words(ast_charset(analysis->ast, node->value)))
        return separator;
    if (node->kind == NODE_CHARACTER && node->value < 0x80 && !word_character(node->value))
        return separator;
    return ASSERT_NOTHING;
}

/* The longest stretch of plain characters among neighbours. */
static struct need_literal hint_of(struct analysis *analysis, uint32_t first, uint32_t last)
{
    struct literal_string best = {0}, current = {0};
    for (uint32_t at = first; at; at = at == last ? 0 : analysis->nodes[at].next) {
        if (analysis->nodes[at].kind != NODE_CHARACTER)
            current.length = 0;
        else if (current.length < LITERAL_STRING_MAX)
            current.keys[current.length++] = analysis->nodes[at].value;
        else
            break;
        if (current.length > best.length)
            best = current;
    }
    return best.length ? literal_of(analysis, &best) : (struct need_literal){0};
}

/* Returns the fewest characters that a node within a token matches, and notes if one may be a
 * digit.
 */
static size_t measure(const struct analysis *analysis, uint32_t number, bool *takes_digits)
{
    const struct ast *ast = analysis->ast;
    const struct ast_node *node = &analysis->nodes[number];
    size_t size = node->kind == NODE_CHOICE ? SIZE_MAX : 0;
    switch (node->kind) {
    case NODE_CHARACTER:
        *takes_digits |= node->value >= '0' && node->value <= '9';
        return 1;
    case NODE_SET:
        for (uint32_t digit = '0'; digit <= '9'; digit++)
            *takes_digits |= charset_has(ast_charset(ast, node->value), ast->case_rule, digit);
        return 1;
    case NODE_REPEAT:
        return node->least * measure(analysis, node->child, takes_digits);
    case NODE_GROUP:
        return measure(analysis, node->child, takes_digits);
    case NODE_SEQUENCE:
    case NODE_CHOICE:
        for (uint32_t child = node->child; child; child = analysis->nodes[child].next) {
            size_t part = measure(analysis, child, takes_digits);
            size = node->kind == NODE_SEQUENCE ? size + part : part < size ? part : size;
        }
        return size == SIZE_MAX ? 0 : size;
    default:
        *takes_digits = true;
        return 0;
    }
}

/* Within a word, only the absence of a word character can be checked: at the word's ends it holds,
 * and inside the word the neighbour is the same as in the line. */
static enum assertion side_of_word(enum assertion outside, enum assertion edge, enum assertion word,
                                   enum assertion result)
{
    return outside == edge || outside == word || outside == result ? result : ASSERT_NOTHING;
}

/* Adds a test of words for the neighbours `first` to `last`, if that tells more than literals. */
__attribute__((noinline)) static bool
add_word_filter(struct analysis *analysis, struct need_branch *branch, struct program_plan *plan)
{
    size_t size = 0, spellings = 1;
    unsigned of_any = 0, of_all = NODE_MAY_BE_EMPTY;
    for (uint32_t at = plan->first; at; at = at == plan->last ? 0 : analysis->nodes[at].next) {
        size += analysis->nodes[at].size;
        spellings *= spellings <= SPELLINGS_MAX ? analysis->nodes[at].spellings : 0;
        of_any |= analysis->nodes[at].flags;
        of_all &= analysis->nodes[at].flags;
    }
    struct needs *needs = analysis->needs;
    if (!(of_any & NODE_HAS_SET) || of_all || (spellings > 0 && spellings <= SPELLINGS_MAX) ||
        size > FILTER_SIZE_MAX || needs->filter_count == WORD_FILTERS_MAX)
        return false;
    plan->exact_line_ends = true;
    plan->before =
        side_of_word(plan->before, ASSERT_LINE_START, ASSERT_WORD_START, ASSERT_NO_WORD_BEFORE);
    plan->after = side_of_word(plan->after, ASSERT_LINE_END, ASSERT_WORD_END, ASSERT_NO_WORD_AFTER);
    struct word_filter *filter;
    if (word_filter_create(analysis->ast, plan, &filter)) {
        analysis->failed = true;
        return false;
    }
    needs->filters[needs->filter_count++] = filter;
    needs->is_exact = false;
    struct need part = {
        .kind = NEED_WORD,
        .word = {word_filter_find, filter, .hint = hint_of(analysis, plan->first, plan->last)}};
    bool takes_digits = false;
    for (uint32_t at = plan->first; at; at = at == plan->last ? 0 : analysis->nodes[at].next)
        part.word.size_min += measure(analysis, at, &takes_digits);
    part.word.ignores_digits = !takes_digits;
    add_part(branch, &part);
    return true;
}

/* The last of the neighbours from `first` on that stay within one token. */
static uint32_t last_within_token(const struct ast_node *nodes, uint32_t first)
{
    uint32_t last = first;
    while (nodes[last].next && (nodes[nodes[last].next].flags & NODE_WITHIN_TOKEN))
        last = nodes[last].next;
    return last;
}

static void read_node(struct analysis *analysis, struct need_branch *branch, uint32_t number,
                      enum assertion before, enum assertion after);

/* Reads the node `first` and, unless it is `alone`, those that follow it in its sequence. */
static void read_neighbours(struct analysis *analysis, struct need_branch *branch, uint32_t first,
                            bool alone, enum assertion before, enum assertion after)
{
    const struct ast_node *nodes = analysis->nodes;
    bool covered = analysis->covered;
    for (uint32_t at = first, last = 0, next; at && !analysis->failed; at = next) {
        if (!last && !covered && (nodes[at].flags & NODE_WITHIN_TOKEN)) {
            last = alone ? at : last_within_token(nodes, at);
            struct program_plan plan = {
                .first = at, .last = last, .before = before, .after = after};
            if (!alone && nodes[last].next)
                plan.after = assertion_of(analysis, nodes[last].next, ASSERT_NO_WORD_AFTER);
            /* The parts of a lone group or choice give better hints than the whole. */
            analysis->covered =
                (at != last || nodes[at].kind == NODE_SET || nodes[at].kind == NODE_REPEAT) &&
                add_word_filter(analysis, branch, &plan);
        }
        next = alone ? 0 : nodes[at].next;
        read_node(analysis, branch, at, before,
                  next ? assertion_of(analysis, next, ASSERT_NO_WORD_AFTER) : after);
        before = assertion_of(analysis, at, ASSERT_NO_WORD_BEFORE);
        if (at == last) {
            last = 0;
            analysis->covered = covered;
        }
    }
    analysis->covered = covered;
}

static void derive(struct analysis *analysis, uint32_t number, enum assertion before,
                   enum assertion after, struct need *need)
{
    struct need_branch *branch = malloc(sizeof *branch);
    if (!branch) {
        analysis->failed = true;
        return;
    }
    branch->part_count = 0;
    branch->strings.saw_assertion = false;
    literal_set_reset(&branch->strings);
    literal_set_assert(&branch->strings, before);
    read_neighbours(analysis, branch, number, true, before, after);
    literal_set_assert(&branch->strings, after);
    conclude(analysis, branch, need);
    free(branch);
}

/* Adds to the branch what any one of `count` alternatives needs. They start at the node `first`. */
static void read_alternatives(struct analysis *analysis, struct need_branch *branch, uint32_t first,
                              size_t count, enum assertion before, enum assertion after)
{
    /* The first holds the result, to keep it off the stack of this recursion. */
    struct need *parts = allocate(analysis, 1 + count, sizeof *parts);
    for (size_t i = 1; parts && i <= count; i++, first = analysis->nodes[first].next) {
        derive(analysis, first, before, after, &parts[i]);
        if (analysis->failed || parts[i].kind == NEED_NOTHING)
            return;
    }
    if (!parts)
        return;
    parts->kind = NEED_ANY;
    parts->parts = parts + 1;
    parts->part_count = count;
    add_part(branch, count > 1 ? parts : parts + 1);
}

static void read_choice(struct analysis *analysis, struct need_branch *branch,
                        const struct ast_node *choice, enum assertion before, enum assertion after)
{
    size_t count = 0;
    for (uint32_t child = choice->child; child; child = analysis->nodes[child].next)
        count++;
    if (choice != &analysis->nodes[analysis->ast->root])
        interrupt(analysis, branch);
    read_alternatives(analysis, branch, choice->child, count, before, after);
    literal_set_reset(&branch->strings);
}

/* x{2,5} starts with xx and ends with xx. */
static void read_repeat(struct analysis *analysis, struct need_branch *branch,
                        const struct ast_node *repeat, enum assertion before)
{
    const struct ast_node *child = &analysis->nodes[repeat->child];
    if (!child->spellings || child->height > 2) {
        if (repeat->least > 0)
            read_neighbours(analysis, branch, repeat->child, true, before, ASSERT_NOTHING);
        interrupt(analysis, branch);
        return;
    }
    unsigned copies = repeat->least < COPIES_MAX ? repeat->least : COPIES_MAX;
    for (unsigned i = 0; i < copies; i++)
        read_node(analysis, branch, repeat->child, ASSERT_NOTHING, ASSERT_NOTHING);
    if (copies == repeat->most)
        return;
    interrupt(analysis, branch);
    for (unsigned i = 0; i < copies; i++)
        read_node(analysis, branch, repeat->child, ASSERT_NOTHING, ASSERT_NOTHING);
}

/* `before` and `after` hold on the two sides of the node. */
static void read_node(struct analysis *analysis, struct need_branch *branch, uint32_t number,
                      enum assertion before, enum assertion after)
{
    const struct ast_node *node = &analysis->nodes[number];
    if (node->kind == NODE_SEQUENCE || node->kind == NODE_GROUP) {
        read_neighbours(analysis, branch, node->child, node->kind == NODE_GROUP, before, after);
        return;
    }
    bool spelled = node->spellings && node->size <= LITERAL_STRING_MAX;
    if (!spelled || !literal_set_has_room(&branch->strings, node))
        literal_set_assert(&branch->strings, assertion_of(analysis, number, ASSERT_NO_WORD_AFTER));
    if (spelled) {
        if (!literal_set_has_room(&branch->strings, node))
            interrupt(analysis, branch);
        literal_set_extend(&branch->strings, analysis->ast, number);
        return;
    }
    if (node->kind == NODE_CHOICE) {
        read_choice(analysis, branch, node, before, after);
    } else if (node->kind == NODE_REPEAT) {
        read_repeat(analysis, branch, node, before);
    } else {
        interrupt(analysis, branch);
        if (node->kind == NODE_LOOK)
            read_alternatives(analysis, branch, node->child, 1, ASSERT_NOTHING, ASSERT_NOTHING);
    }
    literal_set_assert(&branch->strings, assertion_of(analysis, number, ASSERT_NO_WORD_BEFORE));
}

int needs_derive(const struct ast *ast, enum assertion before, enum assertion after,
                 struct needs *needs)
{
    struct analysis analysis = {.ast = ast, .nodes = ast->nodes, .needs = needs};
    *needs = (struct needs){.is_exact = !ast->has_strays && before != ASSERT_LINE_START};
    derive(&analysis, ast->root, before, after, &needs->need);
    return analysis.failed ? -ENOMEM : 0;
}

void needs_free(struct needs *needs)
{
    for (size_t i = 0; i < needs->allocation_count; i++)
        free(needs->allocations[i]);
    for (size_t i = 0; i < needs->filter_count; i++)
        word_filter_destroy(needs->filters[i]);
    free(needs->allocations);
    *needs = (struct needs){0};
}
