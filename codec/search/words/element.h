/* The automaton for one element of a phrase: a Glushkov automaton that matches whole words.
 *
 * Each character or class in the element is a position, and a set of positions is a bit mask.
 * Bit 0 is the start. Errors are simulated as Wu and Manber do, with one set for each cost.
 */
#ifndef CODEC_SEARCH_WORDS_ELEMENT_H
#define CODEC_SEARCH_WORDS_ELEMENT_H

#include "codec/search/fold.h"
#include "codec/search/words/words.h"

struct element_range {
    uint32_t low, high; /* code points, both included */
    uint64_t positions;
};

/* The operators that may also match themselves, between two words. */
#define ELEMENT_PUNCTUATION ".+?*#"

struct element {
    /* Filled in by the parser. */
    uint32_t position_count;                  /* without the start */
    uint64_t follow[WORDS_POSITIONS_MAX + 1]; /* what may come after each position */
    uint64_t last;                            /* where a word may end */
    uint64_t required;                        /* the positions that every word passes */
    uint64_t exact;                           /* the positions within <...> */
    struct element_range *ranges;
    size_t range_count, range_capacity;
    uint64_t named[CLASS_COUNT];                     /* the positions that take each class */
    uint64_t negated;                                /* those that take what they do not list */
    uint64_t itself[sizeof ELEMENT_PUNCTUATION - 1]; /* those that take each of these */
    uint64_t punctuation;                            /* all of those */
    uint64_t only_punctuation;                       /* those of them that take nothing else */
    bool has_cjk;                                    /* it names a CJK character */
    uint32_t shortest; /* of matching words, in characters; element_finish lowers it */

    /* Filled in by element_finish. */
    bool ignore_case, fold;
    uint32_t errors;
    struct words_costs costs;
    uint32_t strays;  /* the most characters of a matching word that no position takes */
    uint64_t loose;   /* positions that allow errors */
    uint64_t jumping; /* positions followed by anything other than just the next */
    uint64_t ascii[128];
};

/* Lets a position take the characters from `low` to `high`. */
int element_add_range(struct element *element, uint32_t position, uint32_t low, uint32_t high);
/* `options` has its costs filled in. */
void element_finish(struct element *element, const struct words_options *options);
void element_free(struct element *element);

/* Sets of ASCII characters in 64 bits, where digits share theirs with some letters. A word with
 * more than `strays` characters outside an element's set cannot match. Testing that first halves
 * the time for a list of 100 words with errors. */
uint64_t element_characters(const struct element *element);
uint64_t element_characters_of(struct bytes word);

bool element_matches(const struct element *element, struct bytes word);
/* Whether the element may match the word together with punctuation beside it, and maybe more. */
bool element_matches_part(const struct element *element, struct bytes word);

/* Row d holds the positions that the text so far reaches at a cost of d or less. An insertion must
 * stand beside a loose position, so one made after an exact position is on credit: it goes into
 * `owing`, from where only loose positions can be entered. */
struct element_state {
    struct {
        uint64_t reached, owing;
    } rows[WORDS_ERRORS_MAX + 1];
};

/* Matching a word at a time. The two steps return false once nothing more can lead to a match. */
void element_start(const struct element *element, struct element_state *state);
bool element_take_word(const struct element *element, struct element_state *state,
                       struct bytes word);
/* No error stands for punctuation. `byte` is one of ELEMENT_PUNCTUATION. */
bool element_take_punctuation(const struct element *element, struct element_state *state,
                              uint8_t byte);

static inline bool element_accepts(const struct element *element, const struct element_state *state)
{
    return state->rows[element->errors].reached & element->last;
}

#endif
