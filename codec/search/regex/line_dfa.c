#include "codec/search/regex/line_dfa.h"

#include "codec/search/regex/compiled.h"
#include "codec/search/regex/posix.h"
#include "codec/search/regex/states.h"

#include <pthread.h>
#include <stdlib.h>

enum {
    COLUMNS_MAX = 128,
    PROGRAM_SIZE_MAX = 2 * LINE_DFA_STATES_MAX,
    FIRST_LEARNT_STATE = LINE_DFA_DEAD + 1,
};

struct line_dfa_source {
    struct ast ast; /* these two only for a matcher that has no automaton */
    struct program own_program;
    bool sees_returns; /* a CR before the newline differs from any other */
    size_t return_column, final_return_column;

    pthread_mutex_t lock; /* guards the two below; no other is taken under it */
    struct effort effort;
    struct states *states; /* finds the columns of characters beyond ASCII */
};

static int compile_literals(const struct matcher *matcher, struct line_dfa_source *source)
{
    struct bytes strings = buffer_bytes(&matcher->literals.strings);
    if (strings.size == 0 || strings.size > LINE_DFA_STATES_MAX || matcher->literals.has_strays)
        return -E2BIG;
    ast_init(&source->ast, matcher->options.ignore_case ? CASE_UPPER : CASE_EXACT, NULL);
    /* The strings already have every spelling that is to match. */
    struct matcher_options options = {.syntax = MATCHER_FIXED,
                                      .ignore_case = matcher->options.ignore_case,
                                      .exact_line_ends = true};
    int status = posix_parse(strings, &options, &source->ast);
    struct program_plan plan = {
        .first = source->ast.root, .last = source->ast.root, .exact_line_ends = true};
    return status ? status : program_compile(&source->ast, &plan, &source->own_program);
}

static bool ignores_words(const struct program *program)
{
    const struct ast *ast = program->ast;
    if (ast->has_strays || (program->context & (CONTEXT_WORD | CONTEXT_LETTER)))
        return false;
    for (size_t i = 0; i < program->size; i++) {
        struct instruction instruction = program->code[i];
        if (instruction.operation == OP_WIDE ||
            (instruction.operation == OP_CHARACTER &&
             (instruction.value >= 0x80 || word_character(instruction.value))))
            return false;
        const struct charset *set =
            instruction.operation == OP_SET ? ast_charset(ast, instruction.value) : NULL;
        if (set && (set->flags || !charset_outside_words(set)))
            return false;
    }
    return true;
}

static int add_column(struct line_dfa *dfa, uint32_t symbol, uint32_t symbols[COLUMNS_MAX],
                      size_t *column)
{
    uint32_t found;
    int status = states_column(dfa->source->states, symbol, &found);
    if (status || found >= COLUMNS_MAX)
        return status ? status : -E2BIG;
    symbols[found] = symbol;
    dfa->column_count = found < dfa->column_count ? dfa->column_count : found + 1;
    *column = found;
    return 0;
}

/* Finds the columns of ASCII, of the pattern's own characters, and of a character of each kind that
 * classes tell apart. A text seldom has any other. Gives a symbol of each column. */
static int find_columns(struct line_dfa *dfa, uint32_t symbols[COLUMNS_MAX])
{
    static const uint32_t samples[] = {0x85,
                                       0xa0,
                                       0xc9,
                                       0xe9,
                                       0x1c5,
                                       0x301,
                                       0x2003,
                                       0x2019,
                                       0x2028,
                                       0x5317,
                                       BYTE_ORDER_MARK,
                                       0x10ffff,
                                       CHARACTER_STRAY + 0x92,
                                       CHARACTER_STRAY + 0xe9};
    struct line_dfa_source *source = dfa->source;
    const struct intern *keys = &source->states->program->keys;
    int status = 0;
    size_t column = 0;
    for (uint32_t byte = 0; byte < 0x80 && !status; byte++) {
        if (byte == '\n' || byte == '\r')
            continue;
        status = add_column(dfa, byte, symbols, &column);
        dfa->byte_columns[byte] = (uint8_t)column;
    }
    for (size_t i = 0; i < sizeof samples / sizeof *samples && !status; i++)
        status = add_column(dfa, samples[i], symbols, &column);
    for (size_t i = 0; i < keys->count && !status; i++)
        status = add_column(dfa, *intern_key(keys, i), symbols, &column);
    if (!status)
        status = add_column(dfa, '\r', symbols, &source->return_column);
    if (!status)
        status = add_column(dfa, SYMBOL_FINAL_RETURN, symbols, &source->final_return_column);
    source->sees_returns = source->return_column != source->final_return_column;
    return status;
}

/* The states in the order of their finding. */
struct exploration {
    struct intern
        found; /* keys are states of states.h, or for the two of our own, flags of steps */
    uint16_t (*rows)[COLUMNS_MAX];
};

static int number_state(struct exploration *exploration, uint32_t step, uint16_t *number)
{
    uint32_t key = step & STEP_MATCHED ? STEP_MATCHED
                   : step & STEP_DEAD  ? STEP_DEAD
                                       : step,
             found = 0;
    int status = intern_add(&exploration->found, &key, 1, &found);
    *number = (uint16_t)found;
    return status < 0 ? status : found < LINE_DFA_STATES_MAX ? 0 : -E2BIG;
}

static int explore_state(struct line_dfa *dfa, struct exploration *exploration,
                         const uint32_t symbols[COLUMNS_MAX], size_t number)
{
    struct states *states = dfa->source->states;
    uint64_t generation = states->generation;
    uint32_t state = *intern_key(&exploration->found, number), step = state;
    bool stays = line_dfa_is_settled(number);
    int status = 0;
    for (size_t column = COLUMN_LINE_END; column < dfa->column_count && !status; column++) {
        if (!stays)
            status = states_learn_step(states, state,
                                       column == COLUMN_LINE_END ? '\n' : symbols[column], &step);
        if (column == COLUMN_LINE_END)
            dfa->accepts[number] = step & STEP_MATCHED;
        else if (!status)
            status = number_state(exploration, step, &exploration->rows[number][column]);
        if (states->generation != generation)
            return -E2BIG;
    }
    return status;
}

static int explore(struct line_dfa *dfa, const uint32_t symbols[COLUMNS_MAX])
{
    struct exploration exploration = {.rows =
                                          calloc(LINE_DFA_STATES_MAX, sizeof *exploration.rows)};
    uint32_t firsts[FIRST_LEARNT_STATE] = {
        [LINE_DFA_MATCHED] = STEP_MATCHED, [LINE_DFA_DEAD] = STEP_DEAD};
    int status = exploration.rows
                     ? states_start(dfa->source->states, RUN_LINES, CONTEXT_EDGE | CONTEXT_FIRST,
                                    &firsts[LINE_DFA_START])
                     : -ENOMEM;
    for (size_t i = 0; i < FIRST_LEARNT_STATE && !status; i++)
        status = number_state(&exploration, firsts[i], &(uint16_t){0});
    for (; dfa->state_count < exploration.found.count && !status; dfa->state_count++)
        status = explore_state(dfa, &exploration, symbols, dfa->state_count);
    if (!status &&
        !(dfa->steps = calloc(dfa->column_count * dfa->state_count + 1, sizeof *dfa->steps)))
        status = -ENOMEM;
    for (size_t column = 0; column < dfa->column_count && !status; column++)
        for (size_t state = 0; state < dfa->state_count; state++)
            dfa->steps[column * dfa->state_count + state] = exploration.rows[state][column];
    intern_free(&exploration.found);
    free(exploration.rows);
    return status;
}

static int build(const struct matcher *matcher, struct line_dfa *dfa)
{
    struct line_dfa_source *source = dfa->source;
    const struct program *program = &matcher->automaton;
    dfa->decides = matcher->automaton_decides;
    if (matcher->engine == ENGINE_LITERALS) {
        int status = compile_literals(matcher, source);
        if (status)
            return status == -ENOMEM ? status : -E2BIG;
        program = &source->own_program;
        dfa->decides = !matcher->options.whole_words && !matcher->options.whole_lines;
    }
    if (!program->code || program->size > PROGRAM_SIZE_MAX)
        return -E2BIG;
    dfa->ignores_words = ignores_words(program);
    /* Some tens of milliseconds. */
    source->effort.steps_left = EFFORT_PER_CALL / 32;
    uint32_t symbols[COLUMNS_MAX] = {0};
    int status = states_create(program, &source->effort, &source->states);
    if (!status)
        status = find_columns(dfa, symbols);
    return status ? status : explore(dfa, symbols);
}

int line_dfa_create(const struct matcher *matcher, struct line_dfa **dfa)
{
    struct line_dfa *made = calloc(1, sizeof *made);
    if (!made || !(made->source = calloc(1, sizeof *made->source))) {
        free(made);
        return -ENOMEM;
    }
    pthread_mutex_init(&made->source->lock, NULL);
    int status = build(matcher, made);
    if (status)
        line_dfa_destroy(made);
    else
        *dfa = made;
    return status;
}

void line_dfa_destroy(struct line_dfa *dfa)
{
    if (!dfa)
        return;
    states_destroy(dfa->source->states);
    program_free(&dfa->source->own_program);
    ast_free(&dfa->source->ast);
    pthread_mutex_destroy(&dfa->source->lock);
    free(dfa->source);
    free(dfa->steps);
    free(dfa);
}

size_t line_dfa_other_column(const struct line_dfa *dfa, struct bytes text, size_t at,
                             size_t *length)
{
    struct line_dfa_source *source = dfa->source;
    uint32_t code_point, column;
    *length = character_decode(text.data + at, text.size - at, &code_point);
    if (code_point == '\r' && at + 1 == text.size)
        return source->sees_returns ? LINE_DFA_NO_COLUMN : source->return_column;
    if (code_point == '\r')
        return text.data[at + 1] == '\n' ? source->final_return_column : source->return_column;
    if (code_point < 0x80)
        return dfa->byte_columns[code_point];
    pthread_mutex_lock(&source->lock);
    effort_renew(&source->effort, 0);
    int status = states_column(source->states, code_point, &column);
    pthread_mutex_unlock(&source->lock);
    return !status && column < dfa->column_count ? column : LINE_DFA_NO_COLUMN;
}
