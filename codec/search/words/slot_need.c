#include "codec/search/words/slot_need.h"

#include "codec/search/source.h"
#include "codec/token.h"

#include <stdlib.h>
#include <string.h>

enum {
    /* A range with more characters than this is not looked through, and counts as holding CJK. */
    RANGE_INSPECTED_MAX = 256
};

static size_t find_word(const void *context, struct bytes words)
{
    for (struct bytes rest = words, word; source_next_line(&rest, &word);)
        if (element_matches(context, word))
            return (size_t)(word.data - words.data);
    return words.size;
}

/* The other classes have no CJK characters. */
static bool may_take_cjk(const struct element *element)
{
    if (element->strays || element->negated || element->named[CLASS_ALNUM] ||
        element->named[CLASS_ALPHA] || element->named[CLASS_GRAPH] || element->named[CLASS_PRINT])
        return true;
    for (size_t i = 0; i < element->range_count; i++) {
        const struct element_range *range = &element->ranges[i];
        if (range->high - range->low > RANGE_INSPECTED_MAX)
            return true;
        for (uint32_t character = range->low; character <= range->high; character++)
            if (token_class_of(character) == TOKEN_CJK)
                return true;
    }
    return false;
}

static bool holds_cjk(struct bytes text)
{
    enum token_class class = TOKEN_WORD;
    for (size_t at = 0; at < text.size && class != TOKEN_CJK;)
        at += token_character(text.data + at, text.size - at, &class);
    return class == TOKEN_CJK;
}

static int add_part(struct slot_need *need, struct need part)
{
    if (array_reserve(&need->parts, &need->part_capacity, need->need.part_count + 1, sizeof part))
        return -ENOMEM;
    need->parts[need->need.part_count++] = part;
    need->need.parts = need->parts;
    return 0;
}

static int add_automaton(struct slot_need *need, const struct element *element, struct hints *hints)
{
    struct need part = {.kind = NEED_WORD, .word = {.find = find_word, .context = element}};
    hints_find(element, hints);
    if (hints->count == 1 && holds_cjk(hints->pieces[0].text))
        return add_part(need, (struct need){.kind = NEED_LITERAL, .literal = hints->pieces[0]});
    need->misses_cjk |= may_take_cjk(element);
    if (hints->count == 0)
        return add_part(need, part);
    int status = 0;
    for (size_t i = 0; i < hints->count && !status; i++) {
        part.word.hint = hints->pieces[i];
        status = add_part(need, part);
    }
    return status;
}

int slot_need_init(struct slot_need *need, const struct pattern *pattern, uint64_t slots)
{
    *need = (struct slot_need){.need.kind = NEED_ANY, .slots = slots};
    need->hints = calloc(pattern->automaton_count + 1, sizeof *need->hints);
    int status = need->hints ? 0 : -ENOMEM;
    for (size_t i = 0; i < pattern->element_count && !status; i++) {
        const struct slotted_element *element = &pattern->elements[i];
        struct need_literal word = {element->word, pattern->ignore_case, true, true};
        if (!(slots >> element->slot & 1))
            continue;
        if (element->automaton)
            status = add_automaton(need, element->automaton, &need->hints[i]);
        else
            status = add_part(need, (struct need){.kind = NEED_LITERAL, .literal = word});
    }
    return status;
}

void slot_need_free(struct slot_need *need)
{
    free(need->parts);
    free(need->hints);
}

void slot_costs_guess(const struct pattern *pattern, double costs[WORDS_PHRASE_MAX])
{
    memset(costs, 0, WORDS_PHRASE_MAX * sizeof *costs);
    for (size_t i = 0; i < pattern->element_count; i++) {
        const struct slotted_element *element = &pattern->elements[i];
        struct hints hints = {.shortest = element->word.size + 2};
        if (element->automaton)
            hints_find(element->automaton, &hints);
        double cost = slot_cost_of_hint(hints.shortest);
        if (cost > costs[element->slot])
            costs[element->slot] = cost;
    }
}
