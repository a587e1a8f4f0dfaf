/* What each entry of a vocabulary does to a DFA (line_dfa.h), so that it can step by codewords.
 *
 * A text without a newline maps each state to a state. A phrase's map is made of the maps of its
 * two sides, and few maps differ, so all entries are done in a pass over the grammar. A text with a
 * newline maps each state to whether the line that it ends is accepted, and then leaves a fixed
 * state. Immutable once made.
 */
#ifndef CODEC_SEARCH_LINES_ENTRY_STEPS_H
#define CODEC_SEARCH_LINES_ENTRY_STEPS_H

#include "codec/search/regex/line_dfa.h"
#include "codec/vocab.h"

enum {
    /* A value of a map is a state, or with a newline 0 or this. */
    MAP_ACCEPTED_SHIFT = 15,
    MAP_STATE_MASK = (1 << MAP_ACCEPTED_SHIFT) - 1,
};

/* The numbers of two effects that stand for none. */
enum {
    EFFECT_UNKNOWN, /* the DFA or the table has no room for the entry */
    EFFECT_SPELLED, /* it depends on the entry's spelled tokens */
    FIRST_EFFECT,
};

/* Four words without padding, so that equal ones can be interned. */
struct entry_effect {
    uint32_t maps[2]; /* offsets in entry_steps.maps; the second is for use after a word */
    uint16_t after;   /* the state after its last newline, or 0 */
    uint8_t accepted; /* lines that lie wholly inside it */
    uint8_t escapes;  /* all of them words that the DFA ignores */
    uint16_t ends_word, has_newline;
};

struct entry_steps {
    const struct vocab *vocab;
    uint32_t universe;   /* the vocabulary's size when this was made */
    uint16_t *effect_of; /* by rank */
    struct entry_effect *effects;
    uint16_t *maps; /* each indexed by state */
};

/* Borrows the vocabulary. */
int entry_steps_create(const struct line_dfa *dfa, const struct vocab *vocab,
                       struct entry_steps **steps);
void entry_steps_destroy(struct entry_steps *steps);

#endif
