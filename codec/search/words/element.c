#include "codec/search/words/element.h"

#include <stdlib.h>

enum {
    START = 1
};

/* Row d holds the positions that the word so far reaches at a cost of d or less. An insertion must
 * stand beside a loose position, so one made after an exact position is on credit: it goes into
 * `owing`, from where only loose positions can be entered. */
struct rows {
    uint64_t reached[WORDS_ERRORS_MAX + 1];
    uint64_t owing[WORDS_ERRORS_MAX + 1];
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

static void widen_lengths(struct element *element)
{
    uint32_t missing = element->errors / element->costs.deletion;
    uint32_t extra = element->errors / element->costs.insertion;
    uint32_t replaced = element->errors / element->costs.substitution;
    element->shortest = element->shortest > missing ? element->shortest - missing : 1;
    if (element->longest != ELEMENT_UNBOUNDED)
        element->longest += extra;
    element->strays = extra > replaced ? extra : replaced;
}

void element_finish(struct element *element, const struct words_options *options)
{
    uint64_t all = UINT64_MAX >> (WORDS_POSITIONS_MAX - element->position_count);
    element->loose = element->exact ? all & ~element->exact & ~(uint64_t)START : all;
    element->ignore_case = options->ignore_case;
    element->errors = element->loose ? options->errors : 0;
    element->costs = options->costs;
    widen_lengths(element);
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

uint64_t element_characters_of(struct bytes word)
{
    uint64_t characters = 0;
    for (size_t at = 0; at < word.size; at++)
        characters |= (uint64_t)(word.data[at] < 128) << word.data[at] % 64;
    return characters;
}

/* May hold one bit past the last position, which every use masks off. */
static inline uint64_t following(const struct element *element, uint64_t positions)
{
    uint64_t next = (positions & ~element->jumping) << 1;
    for (uint64_t rest = positions & element->jumping; rest; rest &= rest - 1)
        next |= element->follow[__builtin_ctzll(rest)];
    return next;
}

/* Reads one character and returns the positions that take it. */
static inline uint64_t read_character(const struct element *element, struct bytes word, size_t *at)
{
    uint32_t character;
    *at += character_decode(word.data + *at, word.size - *at, &character);
    return character < 128 ? element->ascii[character] : positions_taking(element, character);
}

static bool matches_exactly(const struct element *element, struct bytes word)
{
    uint64_t reached = START;
    for (size_t at = 0; at < word.size && reached;)
        reached = following(element, reached) & read_character(element, word, &at);
    return reached & element->last;
}

/* The loose positions that can be entered from row d. */
static inline uint64_t loose_after(const struct element *element, const struct rows *rows,
                                   uint32_t d)
{
    return following(element, rows->reached[d] | rows->owing[d]) & element->loose;
}

static void allow_deletions(const struct element *element, struct rows *rows)
{
    for (uint32_t d = element->costs.deletion; d <= element->errors; d++)
        rows->reached[d] |= loose_after(element, rows, d - element->costs.deletion);
}

/* Goes from the costliest row down, so that each row still sees the cheaper ones as they were. */
static void step(const struct element *element, struct rows *rows, uint64_t taking)
{
    struct words_costs costs = element->costs;
    for (uint32_t d = element->errors + 1; d-- > 0;) {
        uint64_t reached = following(element, rows->reached[d]) & taking, owing = 0;
        reached |= following(element, rows->owing[d]) & taking & element->loose;
        if (d >= costs.substitution)
            reached |= loose_after(element, rows, d - costs.substitution);
        if (d >= costs.insertion) {
            uint64_t staying = rows->reached[d - costs.insertion];
            reached |= staying & element->loose;
            owing = (staying & ~element->loose) | rows->owing[d - costs.insertion];
        }
        rows->reached[d] = reached;
        rows->owing[d] = owing;
    }
    allow_deletions(element, rows);
}

static bool matches_with_errors(const struct element *element, struct bytes word)
{
    struct rows rows;
    uint32_t errors = element->errors;
    for (uint32_t d = 0; d <= errors; d++) {
        rows.reached[d] = START;
        rows.owing[d] = 0;
    }
    allow_deletions(element, &rows);
    for (size_t at = 0; at < word.size && (rows.reached[errors] | rows.owing[errors]);)
        step(element, &rows, read_character(element, word, &at));
    return rows.reached[errors] & element->last;
}

bool element_matches(const struct element *element, struct bytes word)
{
    if (word.size < element->shortest || word.size / CHARACTER_SIZE_MAX > element->longest)
        return false;
    return element->errors ? matches_with_errors(element, word) : matches_exactly(element, word);
}
