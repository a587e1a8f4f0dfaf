/* A thread's working memory, and the spelled stream that it keeps. */
#include "codec/block_coder.h"

#include "codec/encoder/encoder.h"
#include "codec/error.h"
#include "codec/frame.h"

#include <endian.h>
#include <stdlib.h>
#include <string.h>

int block_coder_create(struct block_coder **coder)
{
    /* Not cleared: most threads touch little of it. */
    struct block_coder *made = malloc(sizeof *made);
    if (!made)
        return -ENOMEM;
    made->packer = NULL;
    made->unpacker = NULL;
    made->encoder = NULL;
    made->decoder = NULL;
    made->frame = (struct buffer){0};
    made->spelled.stored_size = 0;
    made->token_count = 0;
    uint32_t magic = htole32(ZSTD_MAGICNUMBER);
    memcpy(made->spelled.stored, &magic, FRAME_MAGIC_SIZE);
    *coder = made;
    return 0;
}

void block_coder_destroy(struct block_coder *coder)
{
    if (!coder)
        return;
    ZSTD_freeCCtx(coder->packer);
    ZSTD_freeDCtx(coder->unpacker);
    encoder_destroy(coder->encoder);
    free(coder->decoder);
    buffer_free(&coder->frame);
    free(coder);
}

int block_unpack(struct block_coder *coder, struct bytes frame, uint8_t *out, size_t capacity,
                 size_t *size)
{
    if (!coder->unpacker)
        coder->unpacker = ZSTD_createDCtx();
    if (!coder->unpacker)
        return -ENOMEM;
    if (!frame_is_single(frame))
        return -EDAMAGED;
    *size = ZSTD_decompressDCtx(coder->unpacker, out, capacity, frame.data, frame.size);
    return ZSTD_isError(*size) ? -EDAMAGED : 0;
}

static int open_spelled(struct block_coder *coder, const struct block *block)
{
    struct spelled_cache *cache = &coder->spelled;
    struct bytes stored = block->spelled;
    uint8_t *copy = cache->stored + FRAME_MAGIC_SIZE;
    if (cache->stored_size == stored.size && cache->packed == block->spelled_packed &&
        memcmp(copy, stored.data, stored.size) == 0)
        return 0;

    cache->stored_size = 0;
    coder->token_count = 0;
    memcpy(copy, stored.data, stored.size);
    if (block->spelled_packed) {
        struct bytes frame = {cache->stored, FRAME_MAGIC_SIZE + stored.size};
        int result = block_unpack(coder, frame, cache->unpacked, BLOCK_SPELLED_MAX, &cache->size);
        if (result)
            return result;
    } else {
        memcpy(cache->unpacked, copy, stored.size);
        cache->size = stored.size;
    }
    if (cache->size == 0 || cache->unpacked[cache->size - 1] != '\n')
        return -EDAMAGED;
    memset(cache->unpacked + cache->size, 0, MASK_BYTES);
    cache->stored_size = stored.size;
    cache->packed = block->spelled_packed;
    return 0;
}

int block_spelled(struct block_coder *coder, const struct block *block, struct bytes *tokens)
{
    *tokens = (struct bytes){coder->spelled.unpacked, 0};
    if (block->spelled.size == 0)
        return 0;
    int result = open_spelled(coder, block);
    if (!result)
        tokens->size = coder->spelled.size;
    return result;
}

int block_index_spelled(struct block_coder *coder, const struct block *block)
{
    struct bytes tokens;
    int result = block_spelled(coder, block, &tokens);
    if (result || tokens.size == 0)
        return result ? result : -EDAMAGED;
    if (coder->token_count == 0) {
        uint32_t *end = coder->token_starts;
        *end++ = 0;
        for (uint32_t at = 0; at < tokens.size; at += MASK_BYTES)
            end = mask_list(mask_equal(tokens.data + at, '\n'), at + 1, end);
        coder->token_count = (uint32_t)(end - coder->token_starts) - 1;
    }
    return coder->token_count == block->spelled_count ? 0 : -EDAMAGED;
}
