/* Where a store cuts text into blocks.
 *
 * The content chooses the line end, not the distance from the file's start. So a line that is put
 * in or taken out changes the block that it is in, and the others stay equal to those of a copy.
 */
#ifndef FS_STORE_CUT_H
#define FS_STORE_CUT_H

#include "codec/block.h"

enum {
    CUT_FULL_BLOCK = BLOCK_PLAIN_MAX / 4 * 3 /* the least size at which the content may cut */
};

/* The size of the first block of `plain`. Only BLOCK_PLAIN_MAX + 1 bytes of it matter. */
size_t cut_first_block(struct bytes plain);

#endif
