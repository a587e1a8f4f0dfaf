#include "codec/numbers/find.h"

#include "codec/error.h"

/* The inverse of an odd number modulo 2^64. Each of Newton's steps doubles the bits that are right.
 */
static uint64_t inverse_of(uint64_t odd)
{
    uint64_t inverse = odd;
    for (unsigned right = 3; right < 64; right *= 2)
        inverse *= 2 - odd * inverse;
    return inverse;
}

/* Tests whether a value's last digits are those of a pattern, without dividing.
 *
 * They are if it exceeds `least` by a multiple of 10^k. Multiplying by the inverse of 5^k and
 * rotating by k bits takes each such multiple to its quotient, and every other number higher. */
struct ending_test {
    uint64_t least, inverse, quotient_max;
    unsigned digits;
};

static inline bool ends_with(uint64_t value, struct ending_test test)
{
    uint64_t product = (value - test.least) * test.inverse;
    return (product >> test.digits | product << (64 - test.digits)) <= test.quotient_max;
}

/* The least value whose last digits are the pattern's. It is the pattern's own, unless something
 * must come before those: the 1 of a padded column, or any digit before a leading zero. */
static uint64_t least_holding(const struct digit_pattern *pattern, bool padded, bool is_last)
{
    bool leads_with_zero = pattern->value < power_of_ten(pattern->digits - 1U);
    bool may_be_zero = is_last && pattern->digits == 1;
    return pattern->value +
           (padded || (leads_with_zero && !may_be_zero) ? power_of_ten(pattern->digits) : 0);
}

struct marking {
    const uint64_t *values;
    size_t count;
    uint8_t *marks, mark;
};

/* For a pattern with `after` more digits behind it, and none before it. */
static void mark_starts(struct marking marking, const struct digit_pattern *pattern, bool padded,
                        unsigned after)
{
    uint64_t start = least_holding(pattern, padded, after == 0), range = power_of_ten(after);
    if (start != pattern->value && !padded)
        return;
    start *= range;
    for (size_t i = 0; i < marking.count; i++)
        marking.marks[i] |= (uint8_t)(marking.mark * (marking.values[i] - start < range));
}

/* For a pattern with fewer than `places` digits behind it, and any before it. */
static void mark_within(struct marking marking, const struct digit_pattern *pattern, bool padded,
                        unsigned places)
{
    uint64_t modulus = power_of_ten(pattern->digits);
    /* No value reaches 2^62, so one below `least` wraps around to a higher quotient than this. */
    struct ending_test last = {least_holding(pattern, padded, true),
                               inverse_of(modulus >> pattern->digits), (UINT64_MAX / 4) / modulus,
                               pattern->digits};
    struct ending_test earlier = last;
    earlier.least = least_holding(pattern, padded, false);
    for (size_t i = 0; i < marking.count; i++) {
        uint64_t value = marking.values[i];
        bool holds = ends_with(value, last);
        for (unsigned place = 1; place < places; place++)
            holds |= ends_with(value /= 10, earlier);
        marking.marks[i] |= (uint8_t)(marking.mark * holds);
    }
}

int column_mark_digits(struct column_reader *reader, const struct digit_pattern *pattern,
                       uint8_t mark, uint8_t *marks)
{
    for (size_t i = 1; i < reader->column_count; i++) {
        const struct number_form *form = &reader->columns[i].form;
        marks += reader->columns[i - 1].count;
        if (form->digits_max < pattern->digits || form->prefix_size < pattern->prefix_min ||
            form->suffix_size < pattern->suffix_min)
            continue;
        struct marking marking = {column_reader_values(reader, i), reader->columns[i].count, marks,
                                  mark};
        if (!marking.values)
            return -EDAMAGED;
        unsigned places = pattern->is_at_end ? 1 : form->digits_max - pattern->digits + 1U;
        if (!pattern->is_at_start)
            mark_within(marking, pattern, form->padded, places);
        for (unsigned after = 0; pattern->is_at_start && after < places; after++)
            mark_starts(marking, pattern, form->padded, after);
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
    uint32_t next[COLUMNS_MAX + 1] = {0}, ends[COLUMNS_MAX + 1] = {0};
    for (size_t i = 0; i < reader->column_count; i++) {
        next[i] = i ? ends[i - 1] : 0;
        ends[i] = next[i] + reader->columns[i].count;
    }
    const uint8_t *order = reader->order;
    for (size_t i = 0, count = reader->token_count; i < count; i++) {
        size_t column = order[i];
        uint32_t index = next[column]++;
        if (index >= ends[column])
            return -EDAMAGED;
        ordered[i] = marks[index];
    }
    return 0;
}
