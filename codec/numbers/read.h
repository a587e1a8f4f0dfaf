/* Decodes the columns of a spelled stream into text. format.h gives the method.
 *
 * Most of the work is in writing the digits and putting the tokens in order. So a search can have
 * some columns alone, in no order, or the few tokens of one line.
 */
#ifndef CODEC_NUMBERS_READ_H
#define CODEC_NUMBERS_READ_H

#include "codec/numbers/format.h"

enum {
    WIDTH_MAX = 20, /* digits of any 64 bits */
    QUAD_LIMIT = 10000,
    COLUMN_SLACK = 64, /* bytes past the end of a stream or a list that may be read or written */
};

struct token_place {
    uint32_t offset, size;
};

struct stored_column {
    struct number_form form;
    uint32_t count;
    uint32_t start, end; /* in bits, from its mode on */
    uint32_t first;      /* of its values, in the reader's `values` */
    uint32_t known;      /* how many of those are decoded */
};

struct column_reader {
    /* The caller fills in column 0, which comes first, and the order. */
    uint8_t
        text[BLOCK_SPELLED_MAX + NUMBERS_MAX * (WIDTH_MAX + 2 * NUMBER_AFFIX_MAX) + COLUMN_SLACK];
    struct token_place tokens[BLOCK_PLAIN_MAX]; /* in `text`, column by column */
    uint32_t word_size, word_count;             /* of column 0 in those two */
    uint8_t order[BLOCK_PLAIN_MAX];             /* the column of each token, in order of use */

    struct bytes stored;
    struct stored_column columns[COLUMNS_MAX + 1];
    uint32_t column_count; /* with column 0 */
    uint32_t token_count;
    uint32_t ordinal, passed[COLUMNS_MAX + 1]; /* the tokens of each column before that one */
    uint64_t values[NUMBERS_MAX + COLUMNS_MAX * COLUMN_LAG_MAX];
    uint64_t passing_values[COLUMN_LAG_MAX + NUMBERS_MAX];
    uint32_t quads[QUAD_LIMIT]; /* the four digits of each number, one in each byte */
};

/* The caller frees it. NULL without memory. */
struct column_reader *column_reader_create(void);
/* Finds where the columns lie. The bytes are borrowed. */
int column_reader_open(struct column_reader *reader, struct bytes stored);

/* Decodes all tokens. Tells where each lies in the reader's text, by the order, and where it would
 * start in a list in that order, as would one more. */
int column_reader_index(struct column_reader *reader, uint32_t *sources, uint32_t *starts);

/* These two write a list of tokens, each followed by a newline, and give its size. `list` has room
 * for BLOCK_SPELLED_MAX + COLUMN_SLACK bytes. */

/* Column 0 and those that the filter wants. Needs no order. */
int column_reader_list_wanted(struct column_reader *reader, const struct column_filter *filter,
                              uint8_t *list, size_t *size);
/* `count` tokens in order of use, from the one with the ordinal `first`. */
int column_reader_list_range(struct column_reader *reader, uint32_t first, uint32_t count,
                             uint8_t *list, size_t *size);
/* The values of a column of numbers, or NULL if it is damaged. They stay until the next opening. */
const uint64_t *column_reader_values(struct column_reader *reader, size_t number);

#endif
