#include "codec/search/regex/program.h"

#include <stdlib.h>

enum {
    NO_TARGET = INT32_MAX,
    /* The branches of a choice this large share their first characters, as in a trie. Every state
     * of an automaton would otherwise hold a good part of them. */
    SHARING_BRANCHES_MIN = 16,
    SHARING_DEPTH_MAX = 16,
    NO_KEY = INT32_MAX,
};

struct compiler {
    const struct ast_node *nodes;
    const struct ast *ast;
    struct program *program;
    size_t capacity;
    bool backtracking;
    unsigned ignored_context; /* assertions on these bits are left out */
    bool sharing;
    bool failed;
};

/* What is left to compile of one branch. */
struct pending_branch {
    uint32_t node; /* 0 at its end */
    uint32_t key;  /* of that node, if it is a character that can be shared; else NO_KEY */
    bool in_sequence;
};

static uint32_t here(const struct compiler *compiler)
{
    return (uint32_t)compiler->program->size;
}

static uint32_t emit(struct compiler *compiler, enum operation operation, uint32_t value)
{
    struct program *program = compiler->program;
    if (array_reserve(&program->code, &compiler->capacity, program->size + 1,
                      sizeof *program->code)) {
        compiler->failed = true;
        return NO_TARGET;
    }
    program->code[program->size] = (struct instruction){operation, value};
    return (uint32_t)program->size++;
}

/* Points a chain of forks and jumps, linked through their values, at the next instruction. */
static void land(struct compiler *compiler, uint32_t chain)
{
    while (chain != NO_TARGET) {
        struct instruction *instruction = &compiler->program->code[chain];
        chain = instruction->value;
        instruction->value = here(compiler);
    }
}

static void emit_assertion(struct compiler *compiler, enum assertion assertion)
{
    unsigned context = assertion_context(assertion);
    if (!context || (context & compiler->ignored_context))
        return;
    compiler->program->context |= context;
    emit(compiler, OP_ASSERT, assertion);
}

static void emit_character(struct compiler *compiler, uint32_t key)
{
    uint32_t number;
    if (key < CHARACTER_STRAY) {
        compiler->failed |= intern_add(&compiler->program->keys, &key, 1, &number) < 0;
        emit(compiler, OP_CHARACTER, key);
    } else if (compiler->backtracking) {
        emit(compiler, OP_BYTE, key - CHARACTER_STRAY);
    } else {
        /* The byte is all of a stray, or a part of a character that a neighbour may have taken. */
        emit(compiler, OP_FORK, here(compiler) + 2);
        emit(compiler, OP_WIDE, 0);
    }
}

static void emit_node(struct compiler *compiler, uint32_t number);

static void emit_repeat(struct compiler *compiler, const struct ast_node *node)
{
    bool unbounded = node->most == REPEAT_UNBOUNDED;
    uint32_t exits = NO_TARGET;
    for (unsigned i = unbounded; i < node->least; i++)
        emit_node(compiler, node->child);
    if (unbounded) {
        if (node->least == 0)
            exits = emit(compiler, OP_FORK, exits);
        uint32_t loop = here(compiler);
        emit_node(compiler, node->child);
        exits = emit(compiler, OP_FORK, exits);
        emit(compiler, OP_JUMP, loop);
        if (compiler->nodes[node->child].flags & NODE_MAY_BE_EMPTY)
            compiler->program->empty_loops = true;
    }
    for (unsigned i = node->least; !unbounded && i < node->most; i++) {
        exits = emit(compiler, OP_FORK, exits);
        emit_node(compiler, node->child);
    }
    land(compiler, exits);
}

static struct pending_branch branch_at(const struct compiler *compiler, uint32_t number,
                                       bool in_sequence)
{
    struct pending_branch branch = {number, NO_KEY, in_sequence};
    if (number && compiler->nodes[number].kind == NODE_CHARACTER)
        branch.key = compiler->nodes[number].value;
    return branch;
}

static struct pending_branch branch_advanced(const struct compiler *compiler,
                                             struct pending_branch branch)
{
    return branch_at(compiler, branch.in_sequence ? compiler->nodes[branch.node].next : 0, true);
}

static int compare_branches(const void *left, const void *right)
{
    uint32_t a = ((const struct pending_branch *)left)->key,
             b = ((const struct pending_branch *)right)->key;
    return (a > b) - (a < b);
}

/* Compiles branches that have `depth` characters in common, and adds their ends to `*exits`. */
static void emit_shared(struct compiler *compiler, struct pending_branch *branches, size_t count,
                        unsigned depth, uint32_t *exits)
{
    qsort(branches, count, sizeof *branches, compare_branches);
    for (size_t first = 0, end = 1; first < count; first = end++) {
        struct pending_branch branch = branches[first];
        while (end < count && branches[end].key == branch.key && branch.key != NO_KEY &&
               depth < SHARING_DEPTH_MAX)
            end++;
        uint32_t others = end < count ? emit(compiler, OP_FORK, NO_TARGET) : NO_TARGET;
        if (end - first > 1) {
            emit_character(compiler, branch.key);
            for (size_t i = first; i < end; i++)
                branches[i] = branch_advanced(compiler, branches[i]);
            emit_shared(compiler, branches + first, end - first, depth + 1, exits);
        } else {
            for (; branch.node; branch = branch_advanced(compiler, branch))
                emit_node(compiler, branch.node);
            *exits = emit(compiler, OP_JUMP, *exits);
        }
        land(compiler, others);
    }
}

/* False if the choice is to be compiled in the plain way. Its frame stays out of the recursion. */
__attribute__((noinline)) static bool emit_large_choice(struct compiler *compiler,
                                                        const struct ast_node *choice)
{
    size_t count = 0;
    for (uint32_t child = choice->child; child; child = compiler->nodes[child].next)
        count++;
    if (count < SHARING_BRANCHES_MIN || compiler->sharing)
        return false;
    struct pending_branch *branches = calloc(count, sizeof *branches);
    if (!branches)
        return false;
    uint32_t child = choice->child, exits = NO_TARGET;
    for (size_t i = 0; i < count; i++, child = compiler->nodes[child].next) {
        bool sequence = compiler->nodes[child].kind == NODE_SEQUENCE;
        branches[i] =
            branch_at(compiler, sequence ? compiler->nodes[child].child : child, sequence);
    }
    compiler->sharing = true;
    emit_shared(compiler, branches, count, 0, &exits);
    compiler->sharing = false;
    land(compiler, exits);
    free(branches);
    return true;
}

static void emit_choice(struct compiler *compiler, const struct ast_node *choice)
{
    if (emit_large_choice(compiler, choice))
        return;
    uint32_t child = choice->child, exits = NO_TARGET;
    for (; compiler->nodes[child].next; child = compiler->nodes[child].next) {
        uint32_t others = emit(compiler, OP_FORK, NO_TARGET);
        emit_node(compiler, child);
        exits = emit(compiler, OP_JUMP, exits);
        land(compiler, others);
    }
    emit_node(compiler, child);
    land(compiler, exits);
}

static void emit_group(struct compiler *compiler, const struct ast_node *group)
{
    bool saved = compiler->backtracking && (compiler->ast->referenced >> group->value & 1);
    if (saved)
        emit(compiler, OP_SAVE, 2 * group->value);
    emit_node(compiler, group->child);
    if (saved)
        emit(compiler, OP_SAVE, 2 * group->value + 1);
}

static void emit_reference(struct compiler *compiler, const struct ast_node *reference)
{
    if (compiler->backtracking) {
        emit(compiler, OP_REFERENCE, reference->value);
        return;
    }
    /* The group's text recurs here, but its surroundings need not. */
    unsigned ignored = compiler->ignored_context;
    compiler->ignored_context = CONTEXT_COUNT - 1;
    emit_node(compiler, reference->child);
    compiler->ignored_context = ignored;
}

static void emit_node(struct compiler *compiler, uint32_t number)
{
    const struct ast_node *node = &compiler->nodes[number];
    switch ((enum node_kind)node->kind) {
    case NODE_CHARACTER:
        emit_character(compiler, node->value);
        break;
    case NODE_SET:
        emit(compiler, OP_SET, node->value);
        break;
    case NODE_ASSERT:
        emit_assertion(compiler, (enum assertion)node->value);
        break;
    case NODE_SEQUENCE:
        for (uint32_t child = node->child; child; child = compiler->nodes[child].next)
            emit_node(compiler, child);
        break;
    case NODE_CHOICE:
        emit_choice(compiler, node);
        break;
    case NODE_REPEAT:
        emit_repeat(compiler, node);
        break;
    case NODE_GROUP:
        emit_group(compiler, node);
        break;
    case NODE_REFERENCE:
        emit_reference(compiler, node);
        break;
    case NODE_LOOK:
        break;
    }
}

int program_compile(const struct ast *ast, const struct program_plan *plan, struct program *program)
{
    *program = (struct program){.ast = ast, .exact_line_ends = plan->exact_line_ends};
    struct compiler compiler = {
        .nodes = ast->nodes, .ast = ast, .program = program, .backtracking = plan->backtracking};
    /* Strays let a match stop inside a character, where an automaton cannot judge words. */
    if (ast->has_strays && !plan->backtracking)
        compiler.ignored_context = CONTEXT_WORD | CONTEXT_LETTER;
    program->anchored =
        plan->before == ASSERT_LINE_START || (ast->nodes[plan->first].flags & NODE_ANCHORED);
    emit_assertion(&compiler, plan->before);
    for (uint32_t node = plan->first; node; node = node == plan->last ? 0 : ast->nodes[node].next)
        emit_node(&compiler, node);
    emit_assertion(&compiler, plan->after);
    emit(&compiler, OP_MATCH, 0);
    return compiler.failed ? -ENOMEM : 0;
}

void program_free(struct program *program)
{
    free(program->code);
    intern_free(&program->keys);
    *program = (struct program){0};
}
