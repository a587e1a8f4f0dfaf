#include "fs/store/disk/segment_buffer.h"

#include <errno.h>
#include <sys/mman.h>

int segment_buffer_create(size_t capacity, struct bytes *buffer)
{
    const size_t huge_page = 2 << 20;
    uint8_t *data = mmap(NULL, capacity, PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (data == MAP_FAILED)
        return -errno;
    /* Huge pages save a bulk write its page faults, but most segments stay smaller than one. */
    if (capacity > huge_page)
        madvise(data + huge_page, capacity - huge_page, MADV_HUGEPAGE);
    *buffer = (struct bytes){data, capacity};
    return 0;
}

/* In two steps, because an mmap with MAP_FIXED that fails may leave nothing at those addresses. */
void segment_buffer_release(struct bytes buffer, size_t size, int file)
{
    void *mapped = mmap(NULL, size, PROT_READ, MAP_PRIVATE, file, 0);
    if (mapped != MAP_FAILED &&
        mremap(mapped, size, size, MREMAP_MAYMOVE | MREMAP_FIXED, buffer.data) == MAP_FAILED)
        munmap(mapped, size);
}
