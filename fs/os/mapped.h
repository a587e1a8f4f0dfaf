/* Turns a failing read of a mapped file (SIGBUS) into an error. */
#ifndef FS_OS_MAPPED_H
#define FS_OS_MAPPED_H

#include "codec/buffer.h"

/* Returns what `work` returns, or -EIO if it faulted. A fault leaves `work` by longjmp, so it must
 * hold no lock while it reads mapped bytes. Calls nest, and cost a few nanoseconds. */
int mapped_call(int (*work)(void *context), void *context);

/* Appends mapped bytes to `out`. */
int mapped_copy(struct bytes mapped, struct buffer *out);

/* Has exactly these mapped bytes read from the disk, and does not wait for them. Touching them
 * instead would read them a page at a time, or along with megabytes around them. */
void mapped_fetch(struct bytes bytes);

#endif
