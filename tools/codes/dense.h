/* Dense codewords of any length, on top of codec/dense.h. */
#ifndef TOOLS_CODES_DENSE_H
#define TOOLS_CODES_DENSE_H

#include "codec/cursor.h"
#include "codec/dense.h"

#define END_TAGGED ((struct dense_code){128, 128})

void dense_put(struct buffer *out, struct dense_code code, uint32_t rank);
/* Reads one codeword, or fails the cursor. */
uint32_t dense_get(struct cursor *in, struct dense_code code);

#endif
