/* A lazy DFA: the states of a deterministic automaton, made from a program as text needs them.
 *
 * A state is a set of instructions, with what lay before it. Characters that the program cannot
 * tell apart share a column of the table of steps. Columns too are found as the text shows them, so
 * Unicode classes cost nothing to compile. When the table is full or too narrow, all states are
 * dropped but the current one. A step costs at most the program's size, whatever the pattern.
 *
 * Assertions look at the next character, so a step tells of a match that ended before it.
 */
#ifndef CODEC_SEARCH_REGEX_STATES_H
#define CODEC_SEARCH_REGEX_STATES_H

#include "codec/search/regex/cost.h"
#include "codec/search/regex/program.h"

enum run_mode {
    RUN_LINES,    /* a match may start anywhere, and a newline starts afresh */
    RUN_FLOATING, /* a match may start anywhere; -w is not checked */
    RUN_ANCHORED, /* no more matches start; -w is not checked */
    RUN_MODE_COUNT,
};

/* A state is the offset of its row in `steps`. A step is the next state, with these flags. */
enum {
    STEP_MATCHED = 1 << 28,
    STEP_DEAD = 1 << 29, /* nothing more can match in this line */
    STEP_UNKNOWN = 1 << 30,
    STEP_STATE_MASK = STEP_MATCHED - 1,
};

enum {
    COLUMN_UNKNOWN, /* its steps are always STEP_UNKNOWN */
    COLUMN_LINE_END,
    COLUMN_CACHE_SIZE = 2048,
    SYMBOL_FINAL_RETURN = 2 * CHARACTER_STRAY, /* a CR before which $ holds */
};

struct column {
    uint32_t code_point, key; /* of one of its characters */
    unsigned context;
};

struct states {
    uint32_t *steps;
    /* COLUMN_UNKNOWN for bytes not yet seen, and for those that take more than a glance. */
    uint32_t column_of_byte[256];
    struct {
        uint32_t symbol, column;
    } column_cache[COLUMN_CACHE_SIZE];

    const struct program *program;
    struct effort *effort;
    unsigned row_shift;
    size_t step_capacity;
    struct intern sets; /* each a header of mode and context, then instructions in order */
    uint32_t starts[RUN_MODE_COUNT][CONTEXT_COUNT]; /* each a state plus 1, or 0 */
    uint64_t generation;                            /* counts how often states were dropped */

    struct intern signatures; /* of the columns */
    struct column *columns;
    size_t column_capacity;

    /* Working memory, each as long as the program or a signature. */
    uint32_t *visits, *pending, *new_set, *signature;
    uint32_t visit;
};

/* The other functions return 0, -ENOMEM or what effort_spend does. Any of them may drop states. */
int states_create(const struct program *program, struct effort *effort, struct states **states);
void states_destroy(struct states *states);

int states_start(struct states *states, enum run_mode mode, unsigned context, uint32_t *state);
/* Turns a RUN_FLOATING state into the RUN_ANCHORED one in which a last match may start. */
int states_anchor(struct states *states, uint32_t *state);
/* The column of a code point or of SYMBOL_FINAL_RETURN. Columns keep their numbers for good. */
int states_column(struct states *states, uint32_t symbol, uint32_t *column);
/* The slow part of states_step. `symbol` is a code point or SYMBOL_FINAL_RETURN. */
int states_learn_step(struct states *states, uint32_t state, uint32_t symbol, uint32_t *step);

/* The step from `state` over what stands at `offset` in `text`, whose end counts as a newline. */
static inline int states_step(struct states *states, uint32_t state, struct bytes text,
                              size_t offset, uint32_t *step, size_t *length)
{
    uint32_t symbol = '\n';
    *length = 1;
    if (offset < text.size)
        *length = character_decode(text.data + offset, text.size - offset, &symbol);
    uint32_t column = symbol < 0x80 ? states->column_of_byte[symbol] : COLUMN_UNKNOWN;
    if (column == COLUMN_UNKNOWN) {
        if (symbol == '\r' && (offset + 1 == text.size || text.data[offset + 1] == '\n'))
            symbol = SYMBOL_FINAL_RETURN;
        if (states->column_cache[symbol % COLUMN_CACHE_SIZE].symbol == symbol)
            column = states->column_cache[symbol % COLUMN_CACHE_SIZE].column;
    }
    *step = states->steps[state + column];
    return *step & STEP_UNKNOWN ? states_learn_step(states, state, symbol, step) : 0;
}

#endif
