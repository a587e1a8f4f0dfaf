#include "codec/search/words/hints.h"

enum {
    PIECE_MIN = 2,
    SYMBOLS_MAX = WORDS_POSITIONS_MAX + 2,
};

/* An element as a row of symbols: the left edge, its positions, and the right edge. */
struct symbols {
    uint32_t count;
    uint32_t characters[SYMBOLS_MAX];
    /* How many symbols from each on are literal, and follow each other in every word. */
    uint32_t run[SYMBOLS_MAX + 1];
    uint32_t exact_run[SYMBOLS_MAX + 1]; /* the same, where no error can touch them */
};

uint64_t hints_literal_positions(const struct element *element, uint32_t *characters)
{
    uint64_t seen = 0, broad = element->negated;
    for (size_t i = 0; i < CLASS_COUNT; i++)
        broad |= element->named[i];
    for (size_t i = 0; i < element->range_count; i++) {
        const struct element_range *range = &element->ranges[i];
        broad |= range->positions & (range->low == range->high ? seen : UINT64_MAX);
        seen |= range->positions;
        for (uint64_t rest = range->positions; rest; rest &= rest - 1)
            characters[__builtin_ctzll(rest)] = range->low;
    }
    return seen & ~broad;
}

static void measure_runs(const struct element *element, struct symbols *symbols)
{
    uint32_t last = element->position_count;
    uint64_t literal =
        (hints_literal_positions(element, symbols->characters) & element->required) | 1;
    symbols->count = last + 2;
    symbols->run[last + 1] = symbols->exact_run[last + 1] = 1;
    for (uint32_t at = last + 1; at-- > 0;) {
        uint64_t bit = (uint64_t)1 << at;
        if (!(literal & bit))
            continue;
        bool joined = at == last ? !element->follow[at] : element->follow[at] == bit << 1;
        symbols->run[at] = 1 + (joined ? symbols->run[at + 1] : 0);
        if (!(element->loose & bit))
            symbols->exact_run[at] = 1 + (joined ? symbols->exact_run[at + 1] : 0);
    }
}

static void add_piece(const struct element *element, const struct symbols *symbols, uint32_t first,
                      uint32_t length, struct hints *hints)
{
    size_t start = 0;
    if (hints->count) {
        struct bytes previous = hints->pieces[hints->count - 1].text;
        start = (size_t)(previous.data - hints->text) + previous.size;
    }
    size_t end = start;
    for (uint32_t at = first; at < first + length; at++)
        if (at > 0 && at + 1 < symbols->count)
            end += character_encode(symbols->characters[at], hints->text + end);
    hints->pieces[hints->count++] =
        (struct need_literal){.text = {hints->text + start, end - start},
                              .fold_case = element->ignore_case,
                              .bounded_left = first == 0,
                              .bounded_right = first + length == symbols->count};
}

/* Tries to cut `wanted` pieces from the runs that have `total` symbols, as evenly as can be. */
static bool cut(const struct element *element, const struct symbols *symbols, const uint32_t *runs,
                uint32_t wanted, uint32_t total, struct hints *hints)
{
    hints->count = 0;
    hints->shortest = total / wanted;
    for (uint32_t at = 0; at < symbols->count && hints->count < wanted;) {
        uint32_t length = total / wanted + (hints->count < total % wanted);
        if (runs[at] >= length)
            add_piece(element, symbols, at, length, hints);
        at += runs[at] >= length ? length : 1;
    }
    return hints->count == wanted;
}

static uint32_t most_errors(const struct element *element)
{
    uint32_t deletions = element->errors / element->costs.deletion;
    return deletions > element->strays ? deletions : element->strays;
}

void hints_find(const struct element *element, struct hints *hints)
{
    struct symbols symbols = {0};
    measure_runs(element, &symbols);
    uint32_t wanted = most_errors(element) + 1;
    for (uint32_t length = symbols.count; length >= PIECE_MIN; length--) {
        if (cut(element, &symbols, symbols.exact_run, 1, length, hints))
            return;
        for (uint32_t longer = wanted; length * wanted <= symbols.count && longer-- > 0;)
            if (cut(element, &symbols, symbols.run, wanted, length * wanted + longer, hints))
                return;
    }
    hints->count = hints->shortest = 0;
}
