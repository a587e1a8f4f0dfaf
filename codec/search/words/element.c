#include "codec/search/words/element.h"

#include "codec/search/words/split.h"

#include <stdlib.h>
#include <string.h>

enum {
    START = 1
};

int element_add_range(struct element *element, uint32_t position, uint32_t low, uint32_t high)
{
    uint64_t bit = (uint64_t)1 << position;
    for (size_t i = 0; i < element->range_count; i++) {
        if (element->ranges[i].low == low && element->ranges[i].high == high) {
            element->ranges[i].positions |= bit;
            return 0;
        }
    }
    if (array_reserve(&element->ranges, &element->range_capacity, element->range_count + 1,
                      sizeof *element->ranges))
        return -ENOMEM;
    element->ranges[element->range_count++] = (struct element_range){low, high, bit};
    return 0;
}

void element_free(struct element *element)
{
    free(element->ranges);
}

static uint64_t positions_listing(const struct element *element, uint32_t character)
{
    uint64_t positions = 0;
    for (size_t i = 0; i < element->range_count; i++)
        if (character >= element->ranges[i].low && character <= element->ranges[i].high)
            positions |= element->ranges[i].positions;
    uint64_t letters = element->named[CLASS_ALNUM] | element->named[CLASS_ALPHA];
    if (letters && (character_properties(character) & CHARACTER_MARK))
        positions |= letters;
    for (enum character_class which = 0; which < CLASS_COUNT; which++)
        if (element->named[which] && character_in_class(character, which))
            positions |= element->named[which];
    return positions;
}

static uint64_t positions_taking(const struct element *element, uint32_t character)
{
    uint32_t variants[FOLD_VARIANTS_MAX] = {character};
    size_t count = element->ignore_case ? fold_variants(character, variants) : 1;
    uint64_t positions = 0;
    for (size_t i = 0; i < count; i++)
        positions |= positions_listing(element, variants[i]);
    return positions ^ element->negated;
}

static void allow_for_errors(struct element *element)
{
    uint32_t missing = element->errors / element->costs.deletion;
    uint32_t extra = element->errors / element->costs.insertion;
    uint32_t replaced = element->errors / element->costs.substitution;
    element->shortest = element->shortest > missing ? element->shortest - missing : 1;
    element->strays = extra > replaced ? extra : replaced;
}

void element_finish(struct element *element, const struct words_options *options)
{
    uint64_t all = UINT64_MAX >> (WORDS_POSITIONS_MAX - element->position_count);
    element->loose = element->exact ? all & ~element->exact & ~(uint64_t)START : all;
    element->loose &= ~element->only_punctuation;
    element->ignore_case = options->ignore_case;
    element->fold = options->fold;
    element->errors = element->loose ? options->errors : 0;
    element->costs = options->costs;
    allow_for_errors(element);
    for (uint32_t position = 0; position <= element->position_count; position++)
        if (element->follow[position] != ((uint64_t)2 << position & all))
            element->jumping |= (uint64_t)1 << position;
    for (uint32_t character = 0; character < 128; character++)
        element->ascii[character] = positions_taking(element, character);
}

uint64_t element_characters(const struct element *element)
{
    uint64_t characters = 0;
    for (uint32_t character = 0; character < 128; character++)
        characters |= (uint64_t)(element->ascii[character] != 0) << character % 64;
    return characters;
}

/* Normalizing may take a letter into an accented one, and folding may drop an underscore. */
uint64_t element_characters_of(struct bytes word)
{
    uint64_t characters = 0, all = 0;
    for (size_t at = 0; at < word.size; at++) {
        characters |= (uint64_t)1 << word.data[at] % 64;
        all |= word.data[at];
    }
    return all < 128 ? characters & ~((uint64_t)1 << '_' % 64) : 0;
}

/* May hold one bit past the last position, which every use masks off. */
static inline uint64_t following(const struct element *element, uint64_t positions)
{
    uint64_t next = (positions & ~element->jumping) << 1;
    for (uint64_t rest = positions & element->jumping; rest; rest &= rest - 1)
        next |= element->follow[__builtin_ctzll(rest)];
    return next;
}

/* The loose positions that can be entered from row d. */
static inline uint64_t loose_after(const struct element *element, const struct element_state *state,
                                   uint32_t d)
{
    return following(element, state->rows[d].reached | state->rows[d].owing) & element->loose;
}

static inline void allow_deletions(const struct element *element, struct element_state *state)
{
    for (uint32_t d = element->costs.deletion; d <= element->errors; d++)
        state->rows[d].reached |= loose_after(element, state, d - element->costs.deletion);
}

/* Goes from the costliest row down, so that each row still sees the cheaper ones as they were. */
static inline void step(const struct element *element, struct element_state *state, uint64_t taking,
                        struct words_costs costs)
{
    for (uint32_t d = element->errors + 1; d-- > 0;) {
        uint64_t reached = following(element, state->rows[d].reached) & taking, owing = 0;
        reached |= following(element, state->rows[d].owing) & taking & element->loose;
        if (d >= costs.substitution)
            reached |= loose_after(element, state, d - costs.substitution);
        if (d >= costs.insertion) {
            uint64_t staying = state->rows[d - costs.insertion].reached;
            reached |= staying & element->loose;
            owing = (staying & ~element->loose) | state->rows[d - costs.insertion].owing;
        }
        state->rows[d].reached = reached;
        state->rows[d].owing = owing;
    }
    allow_deletions(element, state);
}

static inline bool is_alive(const struct element *element, const struct element_state *state)
{
    return state->rows[element->errors].reached | state->rows[element->errors].owing;
}

static inline void start_at(const struct element *element, struct element_state *state,
                            uint64_t positions)
{
    for (uint32_t d = 0; d <= element->errors; d++) {
        state->rows[d].reached = positions;
        state->rows[d].owing = 0;
    }
    allow_deletions(element, state);
}

void element_start(const struct element *element, struct element_state *state)
{
    start_at(element, state, START);
}

bool element_take_word(const struct element *element, struct element_state *state,
                       struct bytes word)
{
    struct normalizer normalizer;
    word_normalize(&normalizer, word, element->fold);
    for (uint32_t character; normalizer_next(&normalizer, &character);) {
        uint64_t taking =
            character < 128 ? element->ascii[character] : positions_taking(element, character);
        if (element->errors)
            step(element, state, taking, element->costs);
        else
            state->rows[0].reached = following(element, state->rows[0].reached) & taking;
        if (!is_alive(element, state))
            return false;
    }
    return true;
}

static bool take_exactly(const struct element *element, struct element_state *state,
                         uint64_t taking)
{
    step(element, state, taking, (struct words_costs){UINT32_MAX, UINT32_MAX, UINT32_MAX});
    return is_alive(element, state);
}

bool element_take_punctuation(const struct element *element, struct element_state *state,
                              uint8_t byte)
{
    static const char all[] = ELEMENT_PUNCTUATION;
    return take_exactly(element, state, element->itself[strchr(all, byte) - all]);
}

bool element_matches(const struct element *element, struct bytes word)
{
    struct element_state state;
    if (word.size < element->shortest && !element->fold)
        return false;
    start_at(element, &state, START);
    return element_take_word(element, &state, word) && element_accepts(element, &state);
}

bool element_matches_part(const struct element *element, struct bytes word)
{
    struct element_state state;
    if (!element->punctuation)
        return false;
    start_at(element, &state, START);
    if (element_take_word(element, &state, word) &&
        take_exactly(element, &state, element->punctuation))
        return true;
    start_at(element, &state, element->punctuation);
    return element_take_word(element, &state, word) &&
           (element_accepts(element, &state) ||
            take_exactly(element, &state, element->punctuation));
}
