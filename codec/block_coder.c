/* A thread's working memory, and the spelled stream that it keeps. */
#include "codec/block_coder.h"

#include "codec/encoder/encoder.h"
#include "codec/error.h"
#include "codec/frame.h"
#include "codec/numbers/read.h"
#include "codec/numbers/write.h"

#include <endian.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* A token that is taken singly from its column costs about as much as so many among all. */
    RANGED_COST = 6
};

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
    made->column_reader = NULL;
    made->column_writer = NULL;
    made->frame = made->passing_cells = (struct buffer){0};
    made->spelled.stored_size = 0;
    made->token_count = 0;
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
    free(coder->column_reader);
    column_writer_destroy(coder->column_writer);
    buffer_free(&coder->frame);
    buffer_free(&coder->passing_cells);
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

/* Lists where the tokens start, and where one more would. Zeros must follow them. */
static uint32_t index_tokens(struct bytes tokens, uint32_t *starts)
{
    uint32_t *end = starts;
    *end++ = 0;
    for (uint32_t at = 0; at < tokens.size; at += MASK_BYTES)
        end = mask_list(mask_equal(tokens.data + at, '\n'), at + 1, end);
    return (uint32_t)(end - starts) - 1;
}

static bool is_cached(const struct spelled_cache *cache, const struct block *block)
{
    return cache->stored_size == block->spelled.size && cache->form == block->spelled_form &&
           memcmp(cache->stored + FRAME_MAGIC_SIZE, block->spelled.data, block->spelled.size) == 0;
}

/* Empties the cache, and copies the stored stream into it. */
static struct bytes copy_stored(struct block_coder *coder, const struct block *block)
{
    uint8_t *copy = coder->spelled.stored + FRAME_MAGIC_SIZE;
    coder->spelled.stored_size = coder->spelled.size = 0;
    coder->token_count = 0;
    memcpy(copy, block->spelled.data, block->spelled.size);
    memset(copy + block->spelled.size, 0, COLUMN_SLACK);
    return (struct bytes){copy, block->spelled.size};
}

/* Unpacks a frame that lies in the cache's copy, lending it the bytes before for a magic number. */
static int unpack_copy(struct block_coder *coder, struct bytes frame, uint8_t *out, size_t capacity,
                       size_t *size)
{
    uint8_t *start =
        coder->spelled.stored + (frame.data - coder->spelled.stored) - FRAME_MAGIC_SIZE;
    uint32_t lent, magic = htole32(ZSTD_MAGICNUMBER);
    memcpy(&lent, start, sizeof lent);
    memcpy(start, &magic, sizeof magic);
    int result = block_unpack(coder, (struct bytes){start, FRAME_MAGIC_SIZE + frame.size}, out,
                              capacity, size);
    memcpy(start, &lent, sizeof lent);
    return result;
}

/* A part of a stream in columns is packed unless it is stored at its full size. */
static int read_part(struct block_coder *coder, struct bytes stored, uint8_t *out, size_t size)
{
    size_t unpacked = size;
    int result = 0;
    if (stored.size == size)
        memcpy(out, stored.data, size);
    else
        result = unpack_copy(coder, stored, out, size, &unpacked);
    return result || unpacked == size ? result : -EDAMAGED;
}

/* Unpacks column 0, and finds the others. */
static int open_columns(struct block_coder *coder, struct bytes stored)
{
    if (!coder->column_reader)
        coder->column_reader = column_reader_create();
    struct column_reader *reader = coder->column_reader;
    if (!reader)
        return -ENOMEM;
    struct cursor cursor = cursor_over(stored);
    size_t size = (size_t)cursor_bounded(&cursor, BLOCK_SPELLED_MAX);
    struct bytes words = cursor_sized(&cursor);
    coder->spelled.order = cursor_sized(&cursor);
    coder->spelled.ranged = 0;
    int result = cursor.failed || !coder->spelled.order.size
                     ? -EDAMAGED
                     : read_part(coder, words, reader->text, size);
    if (result || (size > 0 && reader->text[size - 1] != '\n'))
        return result ? result : -EDAMAGED;
    memset(reader->text + size, 0, MASK_BYTES);
    const uint32_t *starts = coder->token_starts;
    reader->word_size = (uint32_t)size;
    reader->word_count = index_tokens((struct bytes){reader->text, size}, coder->token_starts);
    if (reader->word_count > BLOCK_PLAIN_MAX)
        return -EDAMAGED;
    for (size_t i = 0; i < reader->word_count; i++)
        reader->tokens[i] = (struct token_place){starts[i], starts[i + 1] - starts[i] - 1};
    return column_reader_open(reader, cursor_bytes(&cursor, cursor.left));
}

struct column_reader *block_columns(struct block_coder *coder)
{
    return coder->column_reader;
}

int block_read_order(struct block_coder *coder)
{
    struct column_reader *reader = coder->column_reader;
    struct bytes *order = &coder->spelled.order;
    int result = order->size ? read_part(coder, *order, reader->order, reader->token_count) : 0;
    order->size = result ? order->size : 0;
    return result;
}

static int index_columns(struct block_coder *coder)
{
    if (coder->token_count)
        return 0;
    int result = block_read_order(coder);
    if (!result)
        result =
            column_reader_index(coder->column_reader, coder->token_sources, coder->token_starts);
    coder->token_count = result ? 0 : coder->column_reader->token_count;
    return result;
}

static int unpack_list(struct block_coder *coder, struct bytes stored, bool packed)
{
    struct spelled_cache *cache = &coder->spelled;
    int result = 0;
    if (packed)
        result = unpack_copy(coder, stored, cache->unpacked, BLOCK_SPELLED_MAX, &cache->size);
    else
        memcpy(cache->unpacked, stored.data, cache->size = stored.size);
    if (result || cache->size == 0 || cache->unpacked[cache->size - 1] != '\n')
        return result ? result : -EDAMAGED;
    memset(cache->unpacked + cache->size, 0, MASK_BYTES);
    return 0;
}

static int open_spelled(struct block_coder *coder, const struct block *block)
{
    if (is_cached(&coder->spelled, block))
        return 0;
    struct bytes stored = copy_stored(coder, block);
    int result = block->spelled_form == SPELLED_COLUMNS
                     ? open_columns(coder, stored)
                     : unpack_list(coder, stored, block->spelled_form == SPELLED_PACKED);
    coder->spelled.stored_size = result ? 0 : stored.size;
    coder->spelled.form = block->spelled_form;
    return result;
}

/* Copies the tokens of the columns into the cache's list. */
static int list_columns(struct block_coder *coder)
{
    int result = index_columns(coder);
    if (result)
        return result;
    const uint32_t *starts = coder->token_starts, *sources = coder->token_sources;
    const uint8_t *text = coder->column_reader->text;
    uint8_t *list = coder->spelled.unpacked;
    for (size_t i = 0, count = coder->token_count; i < count; i++)
        *copy_loosely(list + starts[i], text + sources[i], starts[i + 1] - starts[i] - 1) = '\n';
    coder->spelled.size = starts[coder->token_count];
    memset(list + coder->spelled.size, 0, MASK_BYTES);
    return 0;
}

int block_spelled(struct block_coder *coder, const struct block *block, struct bytes *tokens)
{
    *tokens = (struct bytes){coder->spelled.unpacked, 0};
    if (block->spelled.size == 0)
        return 0;
    int result = open_spelled(coder, block);
    if (!result && coder->spelled.size == 0)
        result = list_columns(coder);
    tokens->size = result ? 0 : coder->spelled.size;
    return result;
}

int block_spelled_among(struct block_coder *coder, const struct block *block,
                        const struct column_filter *filter, struct bytes *tokens)
{
    int result = open_spelled(coder, block);
    if (result)
        return result;
    uint8_t *list = coder->spelled.unpacked;
    coder->spelled.size = coder->token_count = 0; /* this overwrites any list of all */
    tokens->data = list;
    result = column_reader_list_wanted(coder->column_reader, filter, list, &tokens->size);
    memset(list + tokens->size, 0, MASK_BYTES);
    return result;
}

int block_spelled_range(struct block_coder *coder, const struct block *block, uint32_t first,
                        uint32_t count, struct bytes *tokens)
{
    struct spelled_cache *cache = &coder->spelled;
    int result = open_spelled(coder, block);
    if (result)
        return result;
    cache->ranged += count;
    if (!coder->token_count && cache->ranged <= block->spelled_count / RANGED_COST) {
        tokens->data = cache->unpacked;
        result = block_read_order(coder);
        return result ? result
                      : column_reader_list_range(coder->column_reader, first, count,
                                                 cache->unpacked, &tokens->size);
    }
    result = cache->size ? 0 : list_columns(coder);
    if (result || first > coder->token_count || count > coder->token_count - first)
        return result ? result : -EDAMAGED;
    const uint32_t *starts = coder->token_starts + first;
    *tokens = (struct bytes){cache->unpacked + starts[0], starts[count] - starts[0]};
    return 0;
}

int block_index_spelled(struct block_coder *coder, const struct block *block,
                        struct spelled_index *index)
{
    int result = block->spelled.size ? open_spelled(coder, block) : -EDAMAGED;
    if (result)
        return result;
    struct bytes list = {coder->spelled.unpacked, coder->spelled.size};
    *index = (struct spelled_index){list.data, coder->token_starts, coder->token_starts};
    if (block->spelled_form == SPELLED_COLUMNS) {
        index->text = coder->column_reader->text;
        index->sources = coder->token_sources;
        result = index_columns(coder);
    } else if (coder->token_count == 0) {
        coder->token_count = index_tokens(list, coder->token_starts);
    }
    return result || coder->token_count == block->spelled_count ? result : -EDAMAGED;
}
