/* Decodes the columns of a spelled stream into text. format.h gives the method. */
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

/* Spelled tokens, column by column. Column 0 has those that are no numbers. */
struct column_text {
    uint8_t
        text[BLOCK_SPELLED_MAX + NUMBERS_MAX * (WIDTH_MAX + 2 * NUMBER_AFFIX_MAX) + COLUMN_SLACK];
    struct token_place tokens[BLOCK_PLAIN_MAX];
    uint32_t size, count;             /* of those two */
    uint32_t firsts[COLUMNS_MAX + 2]; /* the index of each column's first token; then `count` */
    uint64_t values[COLUMN_LAG_MAX + NUMBERS_MAX];
    uint32_t quads[QUAD_LIMIT]; /* the four digits of each number, one in each byte */
};

void column_text_init(struct column_text *columns);

/* Appends to column 0, which the caller has put there. With a filter,
 * the columns that it refuses are left empty. */
int columns_read(struct bytes stored, const struct column_filter *filter, struct column_text *out);
/* `order` has the column of each token, in order of use. Tells where each lies in the columns'
 * text, and where it would start in a list in that order, as would one more. */
int columns_order(const struct column_text *columns, struct bytes order, uint32_t *sources,
                  uint32_t *starts);

#endif
