#include "fs/store/tree/extent.h"

#include "fs/os/mapped.h"

struct extent extent_clip(struct extent extent, uint64_t from, uint64_t to)
{
    if (extent_end(&extent) > to)
        extent.size = (uint32_t)(to - extent.plain_offset);
    if (extent.plain_offset < from) {
        uint32_t cut = (uint32_t)(from - extent.plain_offset);
        extent.plain_offset = from;
        extent.skip += cut;
        extent.size -= cut;
    }
    return extent;
}

struct extent_reading {
    const struct extent *extent;
    struct block_coder *coder;
    uint8_t *out;
};

static int read_mapped(void *context)
{
    const struct extent_reading *reading = context;
    const struct extent *extent = reading->extent;
    const struct text_block *stored = &extent->block->text;
    struct block block;
    int result = segment_verify_block(stored);
    if (!result)
        result = block_parse(
            (struct bytes){stored->segment->base + stored->stored_offset, stored->stored_size},
            &block);
    if (!result)
        result = block_decode(reading->coder, stored->segment->vocab, &block, extent->skip,
                              extent->size, reading->out);
    return result;
}

int extent_read(const struct extent *extent, struct block_coder *coder, uint8_t *out)
{
    struct extent_reading reading = {extent, coder, out};
    return mapped_call(read_mapped, &reading);
}

static uint64_t share_of(const struct extent *extent, uint32_t whole)
{
    uint32_t plain_size = extent->block->text.plain_size;
    return ((uint64_t)whole * extent->size + plain_size - 1) / plain_size;
}

uint64_t extent_stored_bytes(const struct extent *extent)
{
    return share_of(extent, extent->block->text.stored_size);
}

void extent_account(const struct extent *extent, bool is_added)
{
    struct usage *live = &extent_segment(extent)->live;
    uint64_t sign = is_added ? 1 : UINT64_MAX; /* -1, wrapping around */
    uint64_t stored = sign * extent_stored_bytes(extent);
    live->extents += sign;
    live->stored_bytes += stored;
    if (extent_is_dense(extent)) {
        live->dense_bytes += stored;
        live->spelled_bytes += sign * share_of(extent, extent->block->spelled_size);
        live->text_bytes += sign * extent->size;
    }
}
