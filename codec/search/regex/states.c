#include "codec/search/regex/states.h"

#include <stdlib.h>
#include <string.h>

enum {
    TABLE_BYTES_MAX = 16 * 1024 * 1024, /* for one thread's states and steps */
    FIRST_ROW_SHIFT = 4,
    FIRST_LEARNT_COLUMN = COLUMN_LINE_END + 1,
    SIGNATURE_HEAD = 2, /* words before the bits of the sets */
    NO_KEY = INT32_MAX,
    STEP_EFFORT = 16, /* of learning a step, besides the instructions that it visits */
};

static size_t signature_length(const struct program *program)
{
    return SIGNATURE_HEAD + (program->ast->sets.count + 31) / 32;
}

int states_create(const struct program *program, struct effort *effort, struct states **states)
{
    struct states *made = calloc(1, sizeof *made);
    if (!made)
        return -ENOMEM;
    made->program = program;
    made->effort = effort;
    made->row_shift = FIRST_ROW_SHIFT;
    made->column_of_byte['\n'] = COLUMN_LINE_END;
    size_t room = program->size + 2;
    made->visits = calloc(3 * room + signature_length(program), sizeof *made->visits);
    if (!made->visits || array_reserve(&made->columns, &made->column_capacity, FIRST_LEARNT_COLUMN,
                                       sizeof *made->columns)) {
        states_destroy(made);
        return -ENOMEM;
    }
    made->pending = made->visits + room;
    made->new_set = made->pending + room;
    made->signature = made->new_set + room;
    made->columns[COLUMN_LINE_END] = (struct column){'\n', '\n', CONTEXT_EDGE};
    *states = made;
    return 0;
}

void states_destroy(struct states *states)
{
    if (!states)
        return;
    free(states->steps);
    free(states->columns);
    free(states->visits);
    intern_free(&states->sets);
    intern_free(&states->signatures);
    free(states);
}

static void drop_states(struct states *states)
{
    intern_clear(&states->sets);
    memset(states->starts, 0, sizeof states->starts);
    states->generation++;
}

static uint32_t header_of(enum run_mode mode, unsigned context)
{
    if (mode != RUN_LINES)
        context &= ~(unsigned)CONTEXT_WORD;
    return mode * CONTEXT_COUNT + context;
}

/* Finds or adds the state whose set is the first `length` words of `new_set`. */
static int add_state(struct states *states, size_t length, uint32_t *state)
{
    size_t row = (size_t)1 << states->row_shift;
    if (intern_size(&states->sets) + states->sets.count * row * sizeof(uint32_t) > TABLE_BYTES_MAX)
        drop_states(states);
    if (array_reserve(&states->steps, &states->step_capacity, (states->sets.count + 1) * row,
                      sizeof *states->steps))
        return -ENOMEM;
    uint32_t number;
    int added = intern_add(&states->sets, states->new_set, length, &number);
    if (added < 0)
        return added;
    *state = number << states->row_shift;
    for (size_t i = 0; added && i < row; i++)
        states->steps[*state + i] = STEP_UNKNOWN;
    return effort_spend(states->effort, added ? row / 8 : 0);
}

/* Copies a state's set to `new_set` and returns its length. */
static size_t copy_set(struct states *states, uint32_t state)
{
    size_t number = state >> states->row_shift, length = states->sets.entries[number].length;
    memcpy(states->new_set, intern_key(&states->sets, number), length * sizeof *states->new_set);
    return length;
}

int states_start(struct states *states, enum run_mode mode, unsigned context, uint32_t *state)
{
    context &= states->program->context;
    if (states->starts[mode][context]) {
        *state = states->starts[mode][context] - 1;
        return 0;
    }
    states->new_set[0] = header_of(mode, context);
    states->new_set[1] = 0;
    int status = add_state(states, mode == RUN_ANCHORED ? 2 : 1, state);
    if (!status)
        states->starts[mode][context] = *state + 1;
    return status;
}

int states_anchor(struct states *states, uint32_t *state)
{
    size_t length = copy_set(states, *state);
    memmove(states->new_set + 2, states->new_set + 1, (length - 1) * sizeof *states->new_set);
    states->new_set[0] = header_of(RUN_ANCHORED, states->new_set[0] % CONTEXT_COUNT);
    states->new_set[1] = 0;
    return add_state(states, length + 1, state);
}

/* Whether $ holds before a final CR, which then needs a column of its own. */
static bool returns_end_lines(const struct program *program)
{
    return !program->exact_line_ends && (program->context & CONTEXT_EDGE);
}

static struct column column_for(const struct program *program, uint32_t symbol)
{
    struct column column = {.code_point = symbol == SYMBOL_FINAL_RETURN ? '\r' : symbol};
    column.key = case_key(program->ast->case_rule, column.code_point);
    column.context = context_of_character(column.code_point, program->context);
    if (symbol == SYMBOL_FINAL_RETURN && returns_end_lines(program))
        column.context |= CONTEXT_EDGE;
    if (symbol == BYTE_ORDER_MARK && !program->exact_line_ends)
        column.context |= program->context & CONTEXT_FIRST;
    return column;
}

/* Writes to `signature` all that the program can learn of a character. */
static void sign(struct states *states, struct column column)
{
    const struct program *program = states->program;
    const struct ast *ast = program->ast;
    uint32_t *signature = states->signature;
    memset(signature, 0, signature_length(program) * sizeof *signature);
    signature[0] = 2 * column.context + (column.code_point >= 0x80 && ast->has_strays);
    signature[1] = intern_has(&program->keys, &column.key, 1) ? column.key : NO_KEY;
    for (size_t i = 0; i < ast->sets.count; i++)
        if (charset_has(ast_charset(ast, i), ast->case_rule, column.code_point))
            signature[SIGNATURE_HEAD + i / 32] |= 1U << i % 32;
}

static int learn_column(struct states *states, uint32_t symbol, uint32_t *column)
{
    const struct program *program = states->program;
    if (array_reserve(&states->columns, &states->column_capacity,
                      FIRST_LEARNT_COLUMN + states->signatures.count + 1, sizeof *states->columns))
        return -ENOMEM;
    struct column described = column_for(program, symbol);
    sign(states, described);
    int added =
        intern_add(&states->signatures, states->signature, signature_length(program), column);
    if (added < 0)
        return added;
    *column += FIRST_LEARNT_COLUMN;
    states->columns[*column] = described;
    if (described.code_point < 0x80 &&
        !(described.code_point == '\r' && returns_end_lines(program))) {
        states->column_of_byte[described.code_point] = *column;
    } else {
        states->column_cache[symbol % COLUMN_CACHE_SIZE].symbol = symbol;
        states->column_cache[symbol % COLUMN_CACHE_SIZE].column = *column;
    }
    return 0;
}

/* Finds a symbol's column, and widens the rows if that takes it, which renumbers `*state`. */
static int find_column(struct states *states, uint32_t symbol, uint32_t *state, uint32_t *column)
{
    *column = symbol < 0x80 ? states->column_of_byte[symbol] : COLUMN_UNKNOWN;
    if (*column == COLUMN_UNKNOWN &&
        states->column_cache[symbol % COLUMN_CACHE_SIZE].symbol == symbol)
        *column = states->column_cache[symbol % COLUMN_CACHE_SIZE].column;
    if (*column != COLUMN_UNKNOWN)
        return 0;
    int status = learn_column(states, symbol, column);
    if (!status && *column >> states->row_shift) {
        size_t length = copy_set(states, *state);
        drop_states(states);
        states->row_shift++;
        status = add_state(states, length, state);
    }
    return status ? status : effort_spend(states->effort, states->program->ast->sets.count);
}

int states_column(struct states *states, uint32_t symbol, uint32_t *column)
{
    uint32_t state;
    int status = states_start(states, RUN_LINES, 0, &state);
    return status ? status : find_column(states, symbol, &state, column);
}

/* The instructions that a state reaches without taking a character, and where those lead that take
 * the next one. */
struct closure {
    struct column column;
    bool at_line_end;
    unsigned before, after;
    size_t length; /* of `new_set` */
    size_t visited;
    bool matched;
};

static void follow(struct states *states, uint32_t start, struct closure *closure)
{
    const struct program *program = states->program;
    size_t pending = 0;
    states->pending[pending++] = start;
    while (pending > 0) {
        for (uint32_t at = states->pending[--pending]; states->visits[at] != states->visit; at++) {
            struct instruction instruction = program->code[at];
            states->visits[at] = states->visit;
            closure->visited++;
            if (instruction.operation == OP_FORK || instruction.operation == OP_JUMP) {
                states->pending[pending++] = instruction.value;
                if (instruction.operation == OP_FORK)
                    continue;
            } else if (instruction.operation == OP_ASSERT) {
                if (assertion_holds((enum assertion)instruction.value, closure->before,
                                    closure->after))
                    continue;
            } else if (instruction.operation == OP_MATCH) {
                closure->matched = true;
            } else if (!closure->at_line_end &&
                       program_takes(program, instruction, closure->column.code_point,
                                     closure->column.key)) {
                states->new_set[closure->length++] = at + 1;
            }
            break;
        }
    }
}

/* They mostly arrive in order. Returns the effort that it took. */
static size_t sort_instructions(uint32_t *instructions, size_t count)
{
    size_t moves = 0;
    for (size_t i = 1; i < count; i++) {
        uint32_t instruction = instructions[i];
        size_t place = i;
        for (; place > 0 && instructions[place - 1] > instruction; place--, moves++)
            instructions[place] = instructions[place - 1];
        instructions[place] = instruction;
        if (moves > 16 * count) {
            qsort(instructions, count, sizeof *instructions, compare_u32);
            return 16 * count;
        }
    }
    return moves / 4;
}

/* Leaves the next state's set in `new_set`, all but its header. */
static struct closure close_over(struct states *states, uint32_t state, uint32_t column)
{
    size_t number = state >> states->row_shift;
    const uint32_t *set = intern_key(&states->sets, number);
    enum run_mode mode = (enum run_mode)(set[0] / CONTEXT_COUNT);
    struct closure closure = {.column = states->columns[column],
                              .at_line_end = column == COLUMN_LINE_END,
                              .before = set[0] % CONTEXT_COUNT,
                              .after =
                                  header_of(mode, states->columns[column].context) % CONTEXT_COUNT,
                              .length = 1};
    if (++states->visit == 0) {
        memset(states->visits, 0, states->program->size * sizeof *states->visits);
        states->visit = 1;
    }
    if (mode != RUN_ANCHORED)
        follow(states, 0, &closure);
    for (size_t i = 1; i < states->sets.entries[number].length; i++)
        follow(states, set[i], &closure);
    closure.visited += sort_instructions(states->new_set + 1, closure.length - 1);
    return closure;
}

/* What lies before the position after the closure's character. */
static unsigned next_context(const struct program *program, const struct closure *closure)
{
    unsigned context = closure->after & (CONTEXT_WORD | CONTEXT_LETTER);
    if (closure->at_line_end)
        context = CONTEXT_EDGE | CONTEXT_FIRST;
    else if (closure->before & closure->after & CONTEXT_FIRST)
        context = CONTEXT_EDGE;
    return context & program->context;
}

int states_learn_step(struct states *states, uint32_t state, uint32_t symbol, uint32_t *step)
{
    const struct program *program = states->program;
    uint32_t column;
    int status = find_column(states, symbol, &state, &column);
    if (status)
        return status;
    *step = states->steps[state + column];
    if (!(*step & STEP_UNKNOWN))
        return 0;

    enum run_mode mode =
        (enum run_mode)(*intern_key(&states->sets, state >> states->row_shift) / CONTEXT_COUNT);
    struct closure closure = close_over(states, state, column);
    unsigned context = next_context(program, &closure);
    uint64_t generation = states->generation;
    states->new_set[0] = header_of(mode, context);
    status = add_state(states, closure.length, step);
    if (status)
        return status;
    bool may_start = mode != RUN_ANCHORED && (!program->anchored || (context & CONTEXT_EDGE));
    if ((closure.length == 1 && !may_start) || (closure.at_line_end && mode != RUN_LINES))
        *step |= STEP_DEAD;
    if (closure.matched)
        *step |= STEP_MATCHED;
    if (states->generation == generation)
        states->steps[state + column] = *step;
    return effort_spend(states->effort, STEP_EFFORT + closure.visited);
}
