#include "codec/numbers/find.h"

#include "codec/error.h"

enum {
    QUAD_DIGITS = 4,
    /* So many of a pattern's last digits filter the values. Their places around a quad then fit
     * in a byte: place p, counted from the quad's last digit, is bit PLACE_ZERO + p. */
    FILTER_DIGITS = 5,
    PLACE_ZERO = FILTER_DIGITS - 1,
};

/* The least value whose last digits are the pattern's. It is the pattern's own, unless something
 * must come before those: the 1 of a padded column, or any digit before a leading zero. */
static uint64_t least_holding(const struct digit_pattern *pattern, bool padded, unsigned place)
{
    bool leads_with_zero = pattern->value < power_of_ten(pattern->digits - 1U);
    bool may_be_zero = place == 0 && pattern->digits == 1;
    return pattern->value +
           (padded || (leads_with_zero && !may_be_zero) ? power_of_ten(pattern->digits) : 0);
}

static inline unsigned highest_bit(uint64_t value)
{
    return number_width(value | 1) - 1;
}

/* The values that start with the pattern form one range for each place. A range ends below twice
 * its start, or is just 0, and the next starts at ten times that. So no two have a highest bit in
 * common. */
static void find_starts(const struct digit_pattern *pattern, bool padded,
                        struct start_range *starts)
{
    memset(starts, 0, VALUE_BITS * sizeof *starts);
    for (unsigned place = 0; place + pattern->digits <= NUMBER_DIGITS_MAX; place++) {
        uint64_t least = least_holding(pattern, padded, place), size = power_of_ten(place);
        if (least != pattern->value && !padded)
            return;
        struct start_range range = {least * size, size};
        starts[highest_bit(range.first)] = starts[highest_bit(range.first + size - 1)] = range;
    }
}

static void find_conflicts(const struct digit_pattern *pattern, uint8_t *conflicts)
{
    unsigned of_last_digit[10] = {0};
    uint64_t rest = pattern->value;
    for (unsigned i = 0; i < pattern->digits && i < FILTER_DIGITS; i++, rest /= 10)
        for (unsigned digit = 0; digit < 10; digit++)
            of_last_digit[digit] |= (unsigned)(digit != rest % 10) << (PLACE_ZERO - i);
    for (unsigned tens = 0; tens < QUAD_LIMIT / 10; tens++) {
        unsigned others = of_last_digit[tens % 10] << 1 | of_last_digit[tens / 10 % 10] << 2 |
                          of_last_digit[tens / 100] << 3;
        for (unsigned digit = 0; digit < 10; digit++)
            *conflicts++ = (uint8_t)(others | of_last_digit[digit]);
    }
}

void digit_matcher_init(struct digit_matcher *matcher, const struct digit_pattern *pattern)
{
    matcher->pattern = *pattern;
    if (!pattern->is_at_start) {
        find_conflicts(pattern, matcher->conflicts);
        return;
    }
    find_starts(pattern, false, matcher->starts[false]);
    find_starts(pattern, true, matcher->starts[true]);
}

struct marking {
    const struct digit_matcher *matcher;
    const uint64_t *values;
    size_t count;
    bool padded;
    uint8_t *marks, mark;
};

/* For a pattern that must be all of a number. */
static void mark_equal(struct marking marking)
{
    const struct digit_pattern *pattern = &marking.matcher->pattern;
    uint64_t wanted = least_holding(pattern, marking.padded, 0);
    if (wanted != pattern->value && !marking.padded)
        return;
#pragma GCC unroll 4
    for (size_t i = 0; i < marking.count; i++)
        marking.marks[i] |= marking.values[i] == wanted ? marking.mark : 0;
}

static void mark_starts(struct marking marking)
{
    const struct start_range *starts = marking.matcher->starts[marking.padded];
    for (size_t i = 0; i < marking.count; i++) {
        const struct start_range *range = &starts[highest_bit(marking.values[i])];
        if (marking.values[i] - range->first < range->size)
            marking.marks[i] |= marking.mark;
    }
}

/* `places` has a bit for each place to try. */
static bool holds_at_any(const struct digit_pattern *pattern, bool padded, uint64_t value,
                         uint32_t places)
{
    for (; places; places &= places - 1) {
        unsigned place = (unsigned)__builtin_ctz(places);
        uint64_t head = value / power_of_ten(place);
        if (head >= least_holding(pattern, padded, place) &&
            head % power_of_ten(pattern->digits) == pattern->value)
            return true;
    }
    return false;
}

/* The places that the last one or two quads of a number below 10^8 rule out. */
static inline uint32_t conflicts_in(const uint8_t *conflicts, uint32_t number, unsigned quads)
{
    uint32_t low = conflicts[number % QUAD_LIMIT];
    return quads > 1 ? low | (uint32_t)conflicts[number / QUAD_LIMIT] << QUAD_DIGITS : low;
}

/* The shift-or algorithm, on a value's last quads. It leaves few places to try. */
static inline __attribute__((always_inline)) void mark_by_quads(struct marking marking,
                                                                unsigned places, unsigned quads)
{
    const uint32_t two_quads = QUAD_LIMIT * QUAD_LIMIT, wanted = ((1U << places) - 1) << PLACE_ZERO;
    const uint8_t *conflicts = marking.matcher->conflicts;
    for (size_t i = 0; i < marking.count; i++) {
        uint64_t value = marking.values[i];
        uint32_t ruled_out = quads == 1 ? conflicts[value % QUAD_LIMIT]
                                        : conflicts_in(conflicts, (uint32_t)(value % two_quads), 2);
        if (quads > 2)
            ruled_out |=
                conflicts_in(conflicts, (uint32_t)(value / two_quads % two_quads), quads - 2)
                << 2 * QUAD_DIGITS;
        if (__builtin_expect((wanted & ~ruled_out) != 0, 0) &&
            holds_at_any(&marking.matcher->pattern, marking.padded, value,
                         (wanted & ~ruled_out) >> PLACE_ZERO))
            marking.marks[i] |= marking.mark;
    }
}

static void mark_within(struct marking marking, unsigned digits_max)
{
    const struct digit_pattern *pattern = &marking.matcher->pattern;
    unsigned places = pattern->is_at_end ? 1 : digits_max - pattern->digits + 1U;
    unsigned tested_digits =
        places - 1 + (pattern->digits < QUAD_DIGITS ? pattern->digits : QUAD_DIGITS);
    if (tested_digits <= QUAD_DIGITS)
        mark_by_quads(marking, places, 1);
    else if (tested_digits <= 2 * QUAD_DIGITS)
        mark_by_quads(marking, places, 2);
    else if (tested_digits <= 3 * QUAD_DIGITS)
        mark_by_quads(marking, places, 3);
    else
        mark_by_quads(marking, places, 4);
}

int column_mark_digits(struct column_reader *reader, const struct digit_matcher *matcher,
                       uint8_t mark, uint8_t *marks)
{
    const struct digit_pattern *pattern = &matcher->pattern;
    for (size_t i = 1; i < reader->column_count; i++) {
        const struct number_form *form = &reader->columns[i].form;
        marks += reader->columns[i - 1].count;
        if (form->digits_max < pattern->digits || form->prefix_size < pattern->prefix_min ||
            form->suffix_size < pattern->suffix_min)
            continue;
        struct marking marking = {
            matcher, column_reader_values(reader, i), reader->columns[i].count, form->padded, marks,
            mark};
        if (!marking.values)
            return -EDAMAGED;
        if (form->digits_max == pattern->digits || (pattern->is_at_start && pattern->is_at_end))
            mark_equal(marking);
        else if (pattern->is_at_start)
            mark_starts(marking);
        else
            mark_within(marking, form->digits_max);
    }
    return 0;
}

void column_mark_listed(const struct column_reader *reader, const struct column_filter *filter,
                        const uint32_t *indexes, size_t count, uint8_t mark, uint8_t *marks)
{
    const uint32_t *end = indexes + count;
    for (size_t i = 0, listed = 0; i < reader->column_count && indexes < end; i++) {
        const struct stored_column *column = &reader->columns[i];
        size_t size = i == 0 || column_filter_wants(filter, &column->form) ? column->count : 0;
        for (; indexes < end && *indexes < listed + size; indexes++)
            marks[*indexes - listed] |= mark;
        listed += size;
        marks += column->count;
    }
}

int column_order_marks(const struct column_reader *reader, const uint8_t *marks, uint8_t *ordered)
{
    /* A 16-bit index cannot leave `marks` even if the order is damaged, so that is checked last. */
    uint16_t next[COLUMNS_MAX + 1] = {0}, ends[COLUMNS_MAX + 1] = {0};
    for (size_t i = 0; i < reader->column_count; i++) {
        next[i] = i ? ends[i - 1] : 0;
        ends[i] = (uint16_t)(next[i] + reader->columns[i].count);
    }
    const uint8_t *order = reader->order;
    size_t count = reader->token_count;
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++)
        ordered[i] = marks[next[order[i]]++];
    return memcmp(next, ends, sizeof next) == 0 ? 0 : -EDAMAGED;
}
