#include "fs/store/tree/dirty.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static void remove_ranges(struct dirty *dirty, size_t first, size_t end)
{
    if (first == end)
        return;
    for (size_t i = first; i < end; i++) {
        dirty->size -= dirty->ranges[i].bytes.size;
        buffer_free(&dirty->ranges[i].bytes);
    }
    memmove(dirty->ranges + first, dirty->ranges + end,
            (dirty->count - end) * sizeof *dirty->ranges);
    dirty->count -= end - first;
}

void dirty_destroy(struct dirty *dirty)
{
    remove_ranges(dirty, 0, dirty->count);
    free(dirty->ranges);
    free(dirty);
}

size_t dirty_find(const struct dirty *dirty, uint64_t plain_offset)
{
    size_t low = 0, high = dirty->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (dirty_range_end(&dirty->ranges[middle]) <= plain_offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Finds or inserts the range in which a write of `size` bytes starts, with room for all of it. */
static int open_range(struct dirty *dirty, uint64_t plain_offset, size_t size, size_t *index)
{
    *index = dirty_find(dirty, plain_offset);
    bool inside = *index < dirty->count && dirty->ranges[*index].plain_offset <= plain_offset;
    bool after =
        !inside && *index > 0 && dirty_range_end(&dirty->ranges[*index - 1]) == plain_offset;
    if (inside || after) {
        *index -= after;
        struct dirty_range *range = &dirty->ranges[*index];
        return array_reserve(&range->bytes.data, &range->bytes.capacity,
                             (size_t)(plain_offset - range->plain_offset) + size, 1);
    }
    struct dirty_range range = {.plain_offset = plain_offset};
    if (array_reserve(&dirty->ranges, &dirty->capacity, dirty->count + 1, sizeof range) ||
        !buffer_reserve(&range.bytes, size))
        return -ENOMEM;
    memmove(dirty->ranges + *index + 1, dirty->ranges + *index,
            (dirty->count - *index) * sizeof range);
    dirty->ranges[*index] = range;
    dirty->count++;
    return 0;
}

/* A later range that the write runs into is overwritten in place, not joined: joining would copy
 * it again for each write of a file that is written backwards. */
int dirty_write(struct dirty *dirty, uint64_t plain_offset, struct bytes data)
{
    if (!dirty->count)
        dirty->is_sequential = true;
    else if (plain_offset != dirty_range_end(&dirty->ranges[0]))
        dirty->is_sequential = false;
    size_t index;
    int result = open_range(dirty, plain_offset, data.size, &index);
    if (result)
        return result;
    uint64_t end = plain_offset + data.size;
    size_t covered = index + 1;
    while (covered < dirty->count && dirty_range_end(&dirty->ranges[covered]) <= end)
        covered++;
    remove_ranges(dirty, index + 1, covered);

    struct dirty_range *range = &dirty->ranges[index];
    if (index + 1 < dirty->count && range[1].plain_offset < end) {
        size_t overlap = (size_t)(end - range[1].plain_offset);
        data.size -= overlap;
        memcpy(range[1].bytes.data, data.data + data.size, overlap);
    }
    size_t start = (size_t)(plain_offset - range->plain_offset);
    memcpy(range->bytes.data + start, data.data, data.size);
    if (start + data.size > range->bytes.size) {
        dirty->size += start + data.size - range->bytes.size;
        range->bytes.size = start + data.size;
    }
    return 0;
}

void dirty_join(struct dirty *dirty)
{
    size_t kept = dirty->count ? 1 : 0;
    for (size_t i = 1; i < dirty->count; i++) {
        struct dirty_range *last = &dirty->ranges[kept - 1], *range = &dirty->ranges[i];
        if (dirty_range_end(last) == range->plain_offset &&
            array_reserve(&last->bytes.data, &last->bytes.capacity,
                          last->bytes.size + range->bytes.size, 1) == 0) {
            buffer_put(&last->bytes, range->bytes.data, range->bytes.size);
            buffer_free(&range->bytes);
        } else {
            dirty->ranges[kept++] = *range;
        }
    }
    dirty->count = kept;
}

void dirty_drop_before(struct dirty *dirty, uint64_t plain_offset)
{
    remove_ranges(dirty, 0, dirty_find(dirty, plain_offset));
    struct dirty_range *range = dirty->ranges;
    if (!dirty->count || range->plain_offset >= plain_offset)
        return;
    size_t cut = (size_t)(plain_offset - range->plain_offset);
    range->bytes.size -= cut;
    memmove(range->bytes.data, range->bytes.data + cut, range->bytes.size);
    range->plain_offset = plain_offset;
    dirty->size -= cut;
}
