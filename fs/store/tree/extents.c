#include "fs/store/tree/extents.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

size_t extents_find(const struct extents *extents, uint64_t plain_offset)
{
    size_t low = 0, high = extents->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (extent_end(extents_at(extents, middle)) <= plain_offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

uint64_t extents_stored_bytes(const struct extents *extents)
{
    if (extents->capacity)
        return extents->stored_bytes;
    return extents->count ? extent_stored_bytes(&extents->lone) : 0;
}

static void account(struct extents *extents, const struct extent *extent, bool is_added)
{
    uint64_t stored = extent_stored_bytes(extent);
    if (extents->capacity)
        extents->stored_bytes += is_added ? stored : -stored;
    extent_account(extent, is_added);
}

/* Returns where the extents then lie, or NULL. */
static struct extent *make_room(struct extents *extents, size_t count)
{
    size_t capacity = extents->capacity;
    if (!capacity && count <= 1)
        return &extents->lone;
    struct extent *array = capacity ? extents->array : NULL;
    if (count > UINT32_MAX / 2 || array_reserve(&array, &capacity, count, sizeof *array))
        return NULL;
    if (!extents->capacity) {
        array[0] = extents->lone;
        extents->stored_bytes = extents_stored_bytes(extents);
    }
    extents->capacity = (uint32_t)capacity;
    return extents->array = array;
}

/* Replaces whatever lies in [from, to) by `extent`, or by a hole if it is NULL. */
static int splice(struct extents *extents, uint64_t from, uint64_t to, const struct extent *extent)
{
    size_t first = extents_find(extents, from), end = first;
    while (end < extents->count && extents_at(extents, end)->plain_offset < to)
        end++;
    struct extent added[3];
    size_t added_count = 0;
    if (first < end && extents_at(extents, first)->plain_offset < from)
        added[added_count++] = extent_clip(*extents_at(extents, first), 0, from);
    if (extent)
        added[added_count++] = *extent;
    if (first < end && extent_end(extents_at(extents, end - 1)) > to)
        added[added_count++] = extent_clip(*extents_at(extents, end - 1), to, UINT64_MAX);

    size_t count = extents->count - (end - first) + added_count;
    struct extent *items = make_room(extents, count);
    if (!items)
        return -ENOMEM;
    for (size_t i = first; i < end; i++)
        account(extents, &items[i], false);
    if (end < extents->count && count != extents->count)
        memmove(items + first + added_count, items + end, (extents->count - end) * sizeof *items);
    for (size_t i = 0; i < added_count; i++) {
        items[first + i] = added[i];
        account(extents, &added[i], true);
    }
    extents->count = (uint32_t)count;
    return 0;
}

int extents_put(struct extents *extents, struct extent extent)
{
    return splice(extents, extent.plain_offset, extent_end(&extent), &extent);
}

int extents_punch(struct extents *extents, uint64_t from, uint64_t to)
{
    return from < to ? splice(extents, from, to, NULL) : 0;
}

void extents_clear(struct extents *extents)
{
    for (size_t i = 0; i < extents->count; i++)
        extent_account(extents_at(extents, i), false);
    if (extents->capacity)
        free(extents->array);
    *extents = (struct extents){0};
}
