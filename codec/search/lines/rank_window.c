#include "codec/search/lines/rank_window.h"

#include "codec/error.h"
#include "codec/search/candidates/trait_sums.h"
#include "codec/simd/byte_filter.h"

#include <endian.h>
#include <stdlib.h>

/* Loops of this fixed length become vector instructions. */
enum {
    STRIDE = 16,
    MARGIN = 64, /* zeros on each side of the traits */
};

static const uint64_t newline_bits = 0x0101010101010101 * TRAIT_NEWLINES;

int rank_window_init(struct rank_window *window)
{
    uint8_t *traits = malloc(FILTER_INPUT_MAX + 2 * MARGIN);
    *window = (struct rank_window){
        .ranks = malloc((FILTER_INPUT_MAX + KERNEL_SLACK) * sizeof *window->ranks),
        .traits = traits ? (uint8_t *)memset(traits, 0, MARGIN) + MARGIN : NULL};
    return window->ranks && traits ? 0 : -ENOMEM;
}

void rank_window_free(struct rank_window *window)
{
    free(window->ranks);
    free(window->traits ? window->traits - MARGIN : NULL);
}

int rank_window_load(struct rank_window *window, size_t from, size_t to, const uint8_t *table)
{
    window->from = from;
    window->to = to;
    window->indexed = window->measured = (struct window_cursor){0, from};
    window->counted = window->newlines = window->escapes = 0;
    window->count =
        codewords_look_up(window->code, (struct bytes){window->codewords.data + from, to - from},
                          (struct bytes){table, window->universe}, window->ranks, window->traits);
    if (window->count == SIZE_MAX)
        return -EDAMAGED;
    memset(window->traits + window->count, 0, MARGIN);
    return 0;
}

size_t rank_window_index(struct rank_window *window, size_t end)
{
    const uint8_t *data = window->codewords.data;
    uint8_t c = (uint8_t)window->code.c;
    size_t at = window->indexed.coded_offset, index = window->indexed.index;
    for (; at + STRIDE <= end; at += STRIDE) {
        uint8_t stoppers = 0;
        for (size_t i = 0; i < STRIDE; i++)
            stoppers = (uint8_t)(stoppers + (data[at + i] >= c));
        index += stoppers;
    }
    window->indexed = (struct window_cursor){index, at};
    for (; at < end; at++)
        index += data[at] >= c;
    return index;
}

size_t rank_window_offset(struct rank_window *window, size_t index)
{
    const uint8_t *data = window->codewords.data;
    uint8_t c = (uint8_t)window->code.c;
    size_t at = window->measured.coded_offset, passed = window->measured.index;
    for (; passed + STRIDE < index; at += STRIDE) {
        uint8_t stoppers = 0;
        for (size_t i = 0; i < STRIDE; i++)
            stoppers = (uint8_t)(stoppers + (data[at + i] >= c));
        passed += stoppers;
    }
    for (; passed < index; at++)
        passed += data[at] >= c;
    window->measured = (struct window_cursor){passed, at};
    return at;
}

void rank_window_count(struct rank_window *window, size_t index)
{
    struct trait_counts counts =
        traits_count(window->traits + window->counted, window->ranks + window->counted,
                     index - window->counted, window->shapes);
    window->newlines += counts.newlines;
    window->escapes += counts.escapes;
    window->counted = index;
}

static uint32_t escapes_of(const struct rank_window *window, size_t first, size_t count)
{
    return traits_count(window->traits + first, window->ranks + first, count, window->shapes)
        .escapes;
}

size_t rank_window_find_escape(const struct rank_window *window, uint32_t ordinal,
                               struct escape_cursor *cursor)
{
    size_t index = cursor->index;
    uint32_t passed = cursor->escapes;
    for (uint32_t more; window->count - index >= STRIDE &&
                        passed + (more = escapes_of(window, index, STRIDE)) <= ordinal;
         index += STRIDE)
        passed += more;
    for (; index < window->count; index++) {
        uint32_t more = trait_escapes(window->traits[index], &window->shapes[window->ranks[index]]);
        if (passed + more > ordinal)
            break;
        passed += more;
    }
    *cursor = (struct escape_cursor){index, passed};
    return index;
}

uint32_t rank_window_escapes_before(const struct rank_window *window, size_t index,
                                    struct escape_cursor *cursor)
{
    if (index >= cursor->index)
        cursor->escapes += escapes_of(window, cursor->index, index - cursor->index);
    else
        cursor->escapes -= escapes_of(window, index, cursor->index - index);
    cursor->index = index;
    return cursor->escapes;
}

/* The newline counts of eight codewords, the first in the lowest byte. */
static inline uint64_t newlines_of_eight(const uint8_t *traits)
{
    uint64_t eight;
    memcpy(&eight, traits, sizeof eight);
    return le64toh(eight) & newline_bits;
}

bool rank_window_rewind(const struct rank_window *window, size_t lines, line_place *place)
{
    ptrdiff_t index = (ptrdiff_t)place_index(*place),
              lowest = (ptrdiff_t)place_index(window->floor);
    size_t wanted = lines + 1, here = place_newlines(*place);
    while (wanted > here) {
        wanted -= here;
        uint64_t found = 0;
        while (index > lowest && !(found = newlines_of_eight(window->traits + index - 8)))
            index -= 8;
        if (!found) {
            *place = window->floor;
            return window->has_floor;
        }
        index -= 1 + __builtin_clzll(found) / 8;
        here = rank_window_newlines(window, (size_t)index);
    }
    line_place start = place_at((size_t)index, here - wanted + 1);
    *place = start > window->floor ? start : window->floor;
    return true;
}

bool rank_window_advance(const struct rank_window *window, size_t newlines, line_place *place)
{
    size_t index = place_index(*place);
    size_t wanted = place_newlines(*place) + newlines;
    for (size_t here; wanted > (here = rank_window_newlines(window, index));) {
        wanted -= here;
        uint64_t found = 0;
        for (index++;
             index < window->count && !(found = newlines_of_eight(window->traits + index));)
            index += 8;
        if (!found) {
            *place = place_at(window->count, 0);
            return window->to == window->codewords.size;
        }
        index += (size_t)__builtin_ctzll(found) / 8;
    }
    *place = place_at(index, wanted);
    return true;
}
