/* A small, complete DFA that tells whether a line matches: a table with every state and step.
 *
 * states.h learns steps as a text needs them. This learns them all at once, so that the steps of
 * whole words and phrases can be worked out in advance. Threads may share it.
 */
#ifndef CODEC_SEARCH_REGEX_LINE_DFA_H
#define CODEC_SEARCH_REGEX_LINE_DFA_H

#include "codec/search/matcher.h"

enum {
    LINE_DFA_START = 0,
    LINE_DFA_MATCHED,
    LINE_DFA_DEAD,
    LINE_DFA_STATES_MAX = 1024,
    LINE_DFA_NO_COLUMN = 0, /* for a character that the table cannot take */
};

struct line_dfa {
    size_t state_count, column_count;
    uint16_t *steps;                   /* the next state is steps[column * state_count + state] */
    bool accepts[LINE_DFA_STATES_MAX]; /* a line that ends in this state */
    uint8_t byte_columns[256];         /* none for CR, newline and beyond ASCII */
    bool decides;       /* it accepts only matching lines; otherwise it accepts at least those */
    bool ignores_words; /* every TOKEN_WORD token has the same effect on it */
    struct line_dfa_source *source;
};

/* Borrows the matcher. -E2BIG if its patterns have no such automaton. */
int line_dfa_create(const struct matcher *matcher, struct line_dfa **dfa);
void line_dfa_destroy(struct line_dfa *dfa);

/* Whether the state stays as it is up to the end of the line. */
static inline bool line_dfa_is_settled(size_t state)
{
    return state == LINE_DFA_MATCHED || state == LINE_DFA_DEAD;
}

/* The slow part of line_dfa_column. */
size_t line_dfa_other_column(const struct line_dfa *dfa, struct bytes text, size_t at,
                             size_t *length);

/* The column of the character at `at`, and its length. A newline has none. What follows the text is
 * not known, so a CR at its end may have none either. */
static inline size_t line_dfa_column(const struct line_dfa *dfa, struct bytes text, size_t at,
                                     size_t *length)
{
    size_t column = dfa->byte_columns[text.data[at]], other_length;
    *length = 1;
    if (column != LINE_DFA_NO_COLUMN)
        return column;
    column = line_dfa_other_column(dfa, text, at, &other_length);
    *length = other_length;
    return column;
}

#endif
