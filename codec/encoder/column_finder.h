/* Finds the numbers of a block that are better coded as numbers, and sorts them into columns.
 *
 * A number is a word with one run of digits, such as 0042, 512K or id77. A column holds those that
 * play one role: a field of a table, or a place after some label in a log. The choice depends on
 * the text alone, so training sees what the encoder will. It is no part of the format.
 */
#ifndef CODEC_ENCODER_COLUMN_FINDER_H
#define CODEC_ENCODER_COLUMN_FINDER_H

#include "codec/encoder/tokenizer.h"
#include "codec/numbers/write.h"

struct column_finder; /* one thread's working memory */

int column_finder_create(struct column_finder **finder);
void column_finder_destroy(struct column_finder *finder);
/* For the block that the tokenizer has just cut. Valid until the next call. */
const struct columns *column_finder_run(struct column_finder *finder,
                                        const struct tokenizer *tokenizer);

#endif
