/* Chooses the form of a block, and writes it. */
#include "codec/block_coder.h"

#include "codec/encoder/encoder.h"

#include <errno.h>
#include <string.h>

enum {
    OTHER_LEVEL = 3,
    SPELLED_LEVEL = 1,
    /* Below this, a zstd frame's header eats what it could save. */
    PACKED_MIN = 48,
};

/* Compresses into the free space of `out`, and leaves its size alone. */
static int pack(struct block_coder *coder, int level, struct bytes plain, struct buffer *out,
                struct bytes *frame)
{
    if (!coder->packer) {
        coder->packer = ZSTD_createCCtx();
        if (!coder->packer)
            return -ENOMEM;
    }
    size_t bound = ZSTD_compressBound(plain.size);
    uint8_t *room = buffer_reserve(out, bound);
    if (!room)
        return -ENOMEM;
    size_t size = ZSTD_compressCCtx(coder->packer, room, bound, plain.data, plain.size, level);
    *frame = (struct bytes){room, size};
    return ZSTD_isError(size) ? -ENOMEM : 0;
}

static int put_other(struct block_coder *coder, struct bytes plain, struct buffer *out)
{
    size_t start = out->size;
    if (plain.size >= PACKED_MIN) {
        buffer_put_u8(out, BLOCK_ZSTD);
        buffer_put_varint(out, plain.size);
        struct bytes frame;
        int result = pack(coder, OTHER_LEVEL, plain, out, &frame);
        if (result)
            return result;
        out->size += frame.size;
        if (out->size - start <= plain.size)
            return 0;
        out->size = start;
    }
    buffer_put_u8(out, BLOCK_RAW);
    buffer_put(out, plain.data, plain.size);
    return buffer_status(out);
}

static int put_dense(struct block_coder *coder, struct vocab *vocab, bool grow, struct bytes plain,
                     struct buffer *out)
{
    int result = coder->encoder ? 0 : encoder_create(&coder->encoder);
    struct block block;
    const struct block_position *steps;
    if (!result)
        result = encoder_run(coder->encoder, vocab, grow, plain, &block, &steps);
    if (result)
        return result;
    if (block.spelled.size >= PACKED_MIN) {
        struct bytes frame;
        buffer_clear(&coder->frame);
        result = pack(coder, SPELLED_LEVEL, block.spelled, &coder->frame, &frame);
        if (result)
            return result;
        block.spelled_packed = frame.size - FRAME_MAGIC_SIZE < block.spelled.size;
        if (block.spelled_packed)
            block.spelled =
                (struct bytes){frame.data + FRAME_MAGIC_SIZE, frame.size - FRAME_MAGIC_SIZE};
    }
    block_put_dense(&block, steps, out);
    return buffer_status(out);
}

/* Search is fast only on dense blocks, so text takes another form only if that is much smaller. */
static int put_text(struct block_coder *coder, struct vocab *vocab, bool grow, struct bytes plain,
                    struct buffer *out)
{
    size_t start = out->size;
    int result = put_dense(coder, vocab, grow, plain, out);
    size_t dense_size = out->size - start;
    if (result || dense_size <= plain.size / 4 * 3 + BLOCK_OVERHEAD_MAX)
        return result;
    result = put_other(coder, plain, out);
    if (result)
        return result;
    size_t other_size = out->size - start - dense_size;
    bool keep_dense = dense_size <= other_size + other_size / 4 + BLOCK_OVERHEAD_MAX &&
                      dense_size <= plain.size + BLOCK_OVERHEAD_MAX;
    if (!keep_dense)
        memmove(out->data + start, out->data + start + dense_size, other_size);
    out->size = start + (keep_dense ? dense_size : other_size);
    return 0;
}

int block_encode(struct block_coder *coder, struct vocab *vocab, bool grow, struct bytes plain,
                 struct buffer *out)
{
    if (plain.size == 0 || plain.size > BLOCK_PLAIN_MAX)
        return -EINVAL;
    size_t start = out->size;
    int result = vocab && block_is_text(plain) ? put_text(coder, vocab, grow, plain, out)
                                               : put_other(coder, plain, out);
    if (result)
        out->size = start;
    return result;
}
