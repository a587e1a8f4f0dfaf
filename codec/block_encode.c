/* Chooses the form of a block, and writes it. */
#include "codec/block_coder.h"

#include "codec/encoder/encoder.h"
#include "codec/numbers/write.h"

#include <errno.h>
#include <string.h>

enum {
    OTHER_LEVEL = 3,
    SPELLED_LEVEL = 1,
    ORDER_LEVEL = 9,
    /* For both, in a thorough block of a vocabulary with columns: they are much of its size. */
    THOROUGH_LEVEL = 13,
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

/* Gives the bytes under zstd, less its magic number, if that is smaller. They are then in the free
 * space of coder->frame. */
static int pack_if_smaller(struct block_coder *coder, int level, struct bytes *bytes)
{
    struct bytes frame;
    if (bytes->size < PACKED_MIN)
        return 0;
    int result = pack(coder, level, *bytes, &coder->frame, &frame);
    if (!result && frame.size - FRAME_MAGIC_SIZE < bytes->size)
        *bytes = (struct bytes){frame.data + FRAME_MAGIC_SIZE, frame.size - FRAME_MAGIC_SIZE};
    return result;
}

/* Appends the stored size of the bytes and their stored form to coder->frame. */
static int put_part(struct block_coder *coder, int level, struct bytes part)
{
    /* The size takes at most three bytes, and so only overwrites a frame's magic number. */
    struct buffer *out = &coder->frame;
    if (!buffer_reserve(out, ZSTD_compressBound(part.size)))
        return -ENOMEM;
    int result = pack_if_smaller(coder, level, &part);
    buffer_put_varint(out, part.size);
    memmove(out->data + out->size, part.data, part.size);
    out->size += part.size;
    return result;
}

static int put_columns(struct block_coder *coder, bool thorough, struct bytes plain,
                       struct encoded *encoded)
{
    struct buffer *out = &coder->frame;
    int result = coder->column_writer ? 0 : column_writer_create(&coder->column_writer);
    buffer_put_varint(out, encoded->block.spelled.size);
    if (!result)
        result = put_part(coder, thorough ? THOROUGH_LEVEL : SPELLED_LEVEL, encoded->block.spelled);
    if (!result)
        result = put_part(coder, thorough ? THOROUGH_LEVEL : ORDER_LEVEL, encoded->order);
    if (!result)
        result = column_writer_run(coder->column_writer, encoded->columns, plain.data, out);
    encoded->block.spelled = buffer_bytes(out);
    encoded->block.spelled_form = SPELLED_COLUMNS;
    return result;
}

static int put_dense(struct block_coder *coder, struct vocab *vocab, unsigned options,
                     struct bytes plain, struct buffer *out)
{
    int result = coder->encoder ? 0 : encoder_create(&coder->encoder);
    struct encoded encoded;
    if (!result)
        result = encoder_run(coder->encoder, vocab, options, plain, &encoded);
    if (result)
        return result;
    struct block *block = &encoded.block;
    size_t spelled_size = block->spelled.size;
    bool thorough = (options & BLOCK_THOROUGH) && vocab_has_columns(vocab);
    buffer_clear(&coder->frame);
    if (encoded.columns) {
        result = put_columns(coder, thorough, plain, &encoded);
    } else {
        result = pack_if_smaller(coder, thorough ? THOROUGH_LEVEL : SPELLED_LEVEL, &block->spelled);
        block->spelled_form = block->spelled.size < spelled_size ? SPELLED_PACKED : SPELLED_PLAIN;
    }
    if (result)
        return result;
    block_put_dense(block, encoded.steps, out);
    return buffer_status(out);
}

/* Search is fast only on dense blocks, so text takes another form only if that is much smaller. */
static int put_text(struct block_coder *coder, struct vocab *vocab, unsigned options,
                    struct bytes plain, struct buffer *out)
{
    size_t start = out->size;
    int result = put_dense(coder, vocab, options, plain, out);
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

int block_encode(struct block_coder *coder, struct vocab *vocab, unsigned options,
                 struct bytes plain, struct buffer *out)
{
    if (plain.size == 0 || plain.size > BLOCK_PLAIN_MAX)
        return -EINVAL;
    size_t start = out->size;
    int result = vocab && block_is_text(plain) ? put_text(coder, vocab, options, plain, out)
                                               : put_other(coder, plain, out);
    if (result)
        out->size = start;
    return result;
}
