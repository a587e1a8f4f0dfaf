/* An AST compiled to a nondeterministic automaton over characters.
 *
 * Instructions run from the first and, unless they say otherwise, go on to the next. The automaton
 * in dfa.h runs programs that need no memory of the text; backtrack.h runs the others.
 */
#ifndef CODEC_SEARCH_REGEX_PROGRAM_H
#define CODEC_SEARCH_REGEX_PROGRAM_H

#include "codec/search/regex/ast.h"

enum operation {
    OP_CHARACTER, /* takes a character whose key is `value` */
    OP_SET,       /* takes a member of set `value` */
    OP_WIDE,      /* takes anything that is not ASCII */
    OP_ASSERT,    /* `value` is an enum assertion */
    OP_FORK,      /* goes on both at the next instruction and at `value` */
    OP_JUMP,
    OP_MATCH,
    /* In backtracking programs only: */
    OP_BYTE,      /* takes the byte `value`, even from inside a character */
    OP_SAVE,      /* notes the position in slot `value`: twice the group, plus 1 at its end */
    OP_REFERENCE, /* takes the text of group `value` again */
};

struct instruction {
    uint32_t operation;
    uint32_t value;
};

/* What to compile. */
struct program_plan {
    uint32_t first, last; /* a node, or neighbours in a sequence */
    enum assertion before, after;
    bool exact_line_ends;
    /* Without this, references and stray bytes are widened to what an automaton can check. */
    bool backtracking;
};

struct program {
    const struct ast *ast; /* borrowed, for its sets and its case rule */
    struct instruction *code;
    size_t size;
    struct intern keys; /* those that OP_CHARACTER names */
    unsigned context;   /* the bits that its assertions look at */
    bool exact_line_ends;
    bool anchored;    /* it matches only at the start of a line */
    bool empty_loops; /* some loop can go round without taking anything */
};

/* 0 or -ENOMEM. The caller frees the program either way. */
int program_compile(const struct ast *ast, const struct program_plan *plan,
                    struct program *program);
void program_free(struct program *program);

/* Whether an instruction that takes one character accepts this one, whose key is `key`. */
static inline bool program_takes(const struct program *program, struct instruction instruction,
                                 uint32_t code_point, uint32_t key)
{
    const struct ast *ast = program->ast;
    if (instruction.operation == OP_CHARACTER)
        return key == instruction.value;
    if (instruction.operation == OP_SET)
        return charset_has(ast_charset(ast, instruction.value), ast->case_rule, code_point);
    return code_point >= 0x80;
}

#endif
