#include "codec/pages.h"

#include <stdint.h>
#include <sys/mman.h>

static const size_t huge_page = (size_t)2 << 20;

static size_t whole_pages(size_t size)
{
    return size / huge_page * huge_page + (size % huge_page || size == 0 ? huge_page : 0);
}

void *pages_map(size_t size)
{
    size_t kept = whole_pages(size);
    uint8_t *mapped = mmap(NULL, kept + huge_page, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (mapped == MAP_FAILED)
        return NULL;
    size_t before = -(uintptr_t)mapped % huge_page;
    if (before)
        munmap(mapped, before);
    munmap(mapped + before + kept, huge_page - before);
    /* A table of 2^n bytes and a few more should not take a huge page for those. */
    madvise(mapped + before, size / huge_page * huge_page, MADV_HUGEPAGE);
    return mapped + before;
}

void pages_unmap(void *pages, size_t size)
{
    if (pages)
        munmap(pages, whole_pages(size));
}
