/* Memory that holds a segment while its file still grows.
 *
 * Mapping such a file would trust the page cache, which may drop the pages of a failed sync, and on
 * a network filesystem may show old bytes or refuse a shared mapping. So the bytes are copied to
 * anonymous memory. Once they are durable, a private mapping of the file takes their place at the
 * same addresses, unnoticed by readers, and the memory is free again.
 */
#ifndef FS_STORE_DISK_SEGMENT_BUFFER_H
#define FS_STORE_DISK_SEGMENT_BUFFER_H

#include "codec/buffer.h"

/* Takes memory only where it is written. Free it with folder_unmap. */
int segment_buffer_create(size_t capacity, struct bytes *buffer);
/* Replaces the first `size` bytes, rounded up to a page, by those of `file`, which are the same. If
 * the file cannot be mapped, the copy stays. */
void segment_buffer_release(struct bytes buffer, size_t size, int file);

#endif
