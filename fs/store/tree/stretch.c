#include "fs/store/tree/stretch.h"

static uint64_t smaller(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

struct stretches stretches_of(const struct inode *inode, uint64_t from, uint64_t to)
{
    return (struct stretches){
        .inode = inode,
        .at = from,
        .end = smaller(to, tree_size(inode)),
        .range = inode->dirty ? dirty_find(inode->dirty, from) : 0,
        .extent = extents_find(&inode->extents, from),
    };
}

static void take_stored(struct stretches *stretches, struct stretch *stretch)
{
    const struct extents *extents = &stretches->inode->extents;
    while (stretches->extent < extents->count &&
           extent_end(extents_at(extents, stretches->extent)) <= stretch->from)
        stretches->extent++;
    if (stretches->extent == extents->count)
        return;
    const struct extent *extent = extents_at(extents, stretches->extent);
    if (extent->plain_offset > stretch->from) {
        stretch->to = smaller(stretch->to, extent->plain_offset);
        return;
    }
    stretch->extent = extent_clip(*extent, stretch->from, stretch->to);
    stretch->to = extent_end(&stretch->extent);
}

bool stretches_next(struct stretches *stretches, struct stretch *stretch)
{
    if (stretches->at >= stretches->end)
        return false;
    *stretch = (struct stretch){.from = stretches->at, .to = stretches->end};
    const struct dirty *dirty = stretches->inode->dirty;
    const struct dirty_range *range =
        dirty && stretches->range < dirty->count ? &dirty->ranges[stretches->range] : NULL;
    if (range && range->plain_offset <= stretch->from) {
        stretch->plain = range->bytes.data + (stretch->from - range->plain_offset);
        stretch->to = smaller(stretch->to, dirty_range_end(range));
        stretches->range++;
    } else {
        if (range)
            stretch->to = smaller(stretch->to, range->plain_offset);
        take_stored(stretches, stretch);
    }
    stretches->at = stretch->to;
    return true;
}
