/* Codes the columns of a block's numbers. format.h gives the method. */
#ifndef CODEC_NUMBERS_WRITE_H
#define CODEC_NUMBERS_WRITE_H

#include "codec/numbers/format.h"

struct number {
    uint64_t value;
    uint32_t token; /* its index in the tokenizer */
    uint16_t start; /* of the token, in the text */
    uint8_t prefix_size, digits, suffix_size;
    uint8_t column; /* from 1 */
};

struct columns {
    struct number numbers[NUMBERS_MAX]; /* in the order of the text */
    uint32_t number_count;
    uint32_t count;
};

struct column_writer; /* one thread's working memory */

int column_writer_create(struct column_writer **writer);
void column_writer_destroy(struct column_writer *writer);
/* Appends the columns, of which there is at least one. `text` is that of their block. */
int column_writer_run(struct column_writer *writer, const struct columns *columns,
                      const uint8_t *text, struct buffer *out);

#endif
