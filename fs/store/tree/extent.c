#include "fs/store/tree/extent.h"

#include "fs/os/mapped.h"

struct extent extent_clip(struct extent extent, uint64_t from, uint64_t to)
{
    extent.is_cut_at_lines &= extent.plain_offset >= from && extent_end(&extent) <= to;
    if (extent_end(&extent) > to)
        extent.size = (uint32_t)(to - extent.plain_offset);
    if (extent.plain_offset < from) {
        uint32_t cut = (uint32_t)(from - extent.plain_offset);
        extent.plain_offset = from;
        extent.skip = (uint16_t)(extent.skip + cut);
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

/* The part of `whole` that goes with `size` of the block's plain bytes, rounded up. */
static uint64_t share_of(const struct stored_block *block, uint64_t size, uint32_t whole)
{
    uint32_t plain_size = block->text.plain_size;
    if (size == plain_size || !size)
        return size ? whole : 0;
    return size / plain_size * whole + (size % plain_size * whole + plain_size - 1) / plain_size;
}

uint64_t extent_stored_bytes(const struct extent *extent)
{
    return share_of(extent->block, extent->size, extent->block->text.stored_size);
}

/* `sign` is 1, or -1 wrapping around. */
static void count_block(const struct stored_block *block, uint64_t sign)
{
    if (!block->covered)
        return;
    const struct text_block *text = &block->text;
    struct usage *live = &segment_of(text)->live;
    uint64_t used = block->covered < text->plain_size ? block->covered : text->plain_size;
    uint64_t stored = sign * share_of(block, used, text->stored_size);
    live->stored_bytes += stored;
    live->shared_bytes += sign * share_of(block, block->covered - used, text->stored_size);
    live->loose_blocks += sign * block->is_loose;
    if (text->flags & TEXT_BLOCK_DENSE) {
        live->dense_bytes += stored;
        live->spelled_bytes += sign * share_of(block, used, block->spelled_size);
        live->text_bytes += sign * used;
    }
}

void extent_account(const struct extent *extent, bool is_added)
{
    uint64_t sign = is_added ? 1 : UINT64_MAX;
    extent_segment(extent)->live.extents += sign;
    count_block(extent->block, UINT64_MAX);
    extent->block->covered += sign * extent->size;
    count_block(extent->block, 1);
}
