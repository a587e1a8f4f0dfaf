/* Searches a block's columns for digits in their values, without writing them out as text.
 *
 * What is found is noted in an array of marks, with a byte for each token: first those of column 0,
 * then those of each other column in turn.
 */
#ifndef CODEC_NUMBERS_FIND_H
#define CODEC_NUMBERS_FIND_H

#include "codec/numbers/read.h"

/* A run of digits, as it must stand among those of a number. Its *place* there is the count of
 * digits behind it. */
struct digit_pattern {
    uint64_t value;
    uint8_t digits;                 /* 1 to NUMBER_DIGITS_MAX, with leading zeros */
    uint8_t prefix_min, suffix_min; /* the sizes of affixes that there must be */
    bool is_at_start, is_at_end;
};

enum {
    VALUE_BITS = 64
};

struct start_range {
    uint64_t first, size;
};

/* A pattern, and the one table that finds it. */
struct digit_matcher {
    struct digit_pattern pattern;
    union {
        /* If it is at the start: the values that hold it, by number_form.padded and highest bit. */
        struct start_range starts[2][VALUE_BITS];
        /* Otherwise: for each quad, a group of four digits, the places that this rules out. */
        uint8_t conflicts[QUAD_LIMIT];
    };
};

void digit_matcher_init(struct digit_matcher *matcher, const struct digit_pattern *pattern);

/* Sets `mark` in the marks of the numbers that hold the pattern. */
int column_mark_digits(struct column_reader *reader, const struct digit_matcher *matcher,
                       uint8_t mark, uint8_t *marks);
/* Sets `mark` for tokens that are known by their indexes in a list of column_reader_list_wanted.
 * The indexes ascend. */
void column_mark_listed(const struct column_reader *reader, const struct column_filter *filter,
                        const uint32_t *indexes, size_t count, uint8_t mark, uint8_t *marks);
/* Copies the marks into the order in which the block uses the tokens, which the reader has.
 * `marks` has room for BLOCK_PLAIN_MAX. */
int column_order_marks(const struct column_reader *reader, const uint8_t *marks, uint8_t *ordered);

#endif
