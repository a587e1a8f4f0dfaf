#include "fs/store/disk/guarded.h"

#include "codec/cursor.h"
#include "codec/error.h"
#include "fs/os/mapped.h"

#include <xxhash.h>

enum {
    PIECE_SIZE = 4096,
    PIECE_DATA = PIECE_SIZE - 8,
    GROUP_DATA = 128, /* pieces; parity then costs 1.6% */
    GROUP_PARITY = 2,
    PREFACE_SIZE = HEADER_SIZE + 16,
};

uint64_t guarded_digest(struct bytes payload)
{
    return XXH3_64bits(payload.data, payload.size);
}

static void xor_into(uint8_t *restrict sum, const uint8_t *restrict data)
{
    for (size_t i = 0; i < PIECE_DATA; i++)
        sum[i] ^= data[i];
}

static void put_piece(const uint8_t *data, struct buffer *file)
{
    uint64_t checksum = XXH3_64bits_withSeed(data, PIECE_DATA, file->size / PIECE_SIZE);
    buffer_put(file, data, PIECE_DATA);
    buffer_put_u64(file, checksum);
}

static void put_group(const uint8_t *data, size_t pieces, struct buffer *file)
{
    uint8_t parity[GROUP_PARITY][PIECE_DATA] = {0};
    for (size_t i = 0; i < pieces; i++) {
        put_piece(data + i * PIECE_DATA, file);
        xor_into(parity[i % GROUP_PARITY], data + i * PIECE_DATA);
    }
    for (size_t i = 0; i < GROUP_PARITY; i++)
        put_piece(parity[i], file);
}

/* An even number, so that each parity piece keeps the column of the pieces that it guards. */
static size_t data_pieces_for(size_t payload_size)
{
    const size_t pair = (size_t)GROUP_PARITY * PIECE_DATA;
    return (PREFACE_SIZE + payload_size + pair - 1) / pair * GROUP_PARITY;
}

size_t guarded_file_size(size_t payload_size)
{
    size_t pieces = data_pieces_for(payload_size);
    return (pieces + (pieces + GROUP_DATA - 1) / GROUP_DATA * GROUP_PARITY) * PIECE_SIZE;
}

int guarded_wrap(const struct header *header, struct bytes payload, struct buffer *file)
{
    size_t pieces = data_pieces_for(payload.size);
    struct buffer contents = {0};
    if (!buffer_reserve(&contents, pieces * PIECE_DATA))
        return -ENOMEM;
    memset(contents.data, 0, pieces * PIECE_DATA);
    header_put(header, &contents);
    buffer_put_u64(&contents, payload.size);
    buffer_put_u64(&contents, guarded_digest(payload));
    buffer_put(&contents, payload.data, payload.size);
    for (size_t first = 0; first < pieces; first += GROUP_DATA) {
        size_t left = pieces - first;
        put_group(contents.data + first * PIECE_DATA, left < GROUP_DATA ? left : GROUP_DATA, file);
    }
    buffer_free(&contents);
    return buffer_status(file);
}

struct piece_read {
    struct bytes file;
    size_t index;
    uint8_t *out;
};

static int read_mapped_piece(void *context)
{
    const struct piece_read *read = context;
    struct cursor cursor = cursor_over(read->file);
    cursor_bytes(&cursor, read->index * PIECE_SIZE);
    cursor_copy(&cursor, read->out, PIECE_DATA);
    uint64_t checksum = cursor_u64(&cursor);
    return !cursor.failed && checksum == XXH3_64bits_withSeed(read->out, PIECE_DATA, read->index)
               ? 0
               : -EDAMAGED;
}

/* Reads every second piece of a group, and rebuilds one that is bad or cannot be read. */
static int read_column(struct bytes file, size_t first, size_t pieces, uint8_t *out, bool *healed)
{
    uint8_t parity[PIECE_DATA], *lost = NULL;
    for (size_t i = 0; i <= pieces; i += GROUP_PARITY) {
        struct piece_read read = {file, first + i, i < pieces ? out + i * PIECE_DATA : parity};
        if (mapped_call(read_mapped_piece, &read) == 0)
            continue;
        if (lost)
            return -EDAMAGED;
        lost = read.out;
    }
    *healed |= lost != NULL;
    if (!lost || lost == parity)
        return 0;
    memcpy(lost, parity, PIECE_DATA);
    for (size_t i = 0; i < pieces; i += GROUP_PARITY)
        if (out + i * PIECE_DATA != lost)
            xor_into(lost, out + i * PIECE_DATA);
    return 0;
}

static int read_groups(struct bytes file, struct buffer *contents, bool *healed)
{
    size_t total = (file.size + PIECE_SIZE - 1) / PIECE_SIZE;
    total += total % GROUP_PARITY;
    for (size_t first = 0; first + GROUP_PARITY < total; first += GROUP_DATA + GROUP_PARITY) {
        size_t left = total - first - GROUP_PARITY;
        size_t pieces = left < GROUP_DATA ? left : GROUP_DATA;
        uint8_t *out = buffer_reserve(contents, pieces * PIECE_DATA);
        if (!out)
            return -ENOMEM;
        for (size_t column = 0; column < GROUP_PARITY; column++)
            if (read_column(file, first + column, pieces, out + column * PIECE_DATA, healed))
                return -EDAMAGED;
        contents->size += pieces * PIECE_DATA;
    }
    return 0;
}

/* Leaves only the payload in the buffer. */
static int take_payload(const struct header *expected, struct guarded *guarded)
{
    struct buffer *contents = &guarded->payload;
    int result = header_check(buffer_bytes(contents), expected);
    if (result || (result = header_parse(buffer_bytes(contents), &guarded->header)))
        return result;
    struct cursor cursor = cursor_over(buffer_bytes(contents));
    cursor_bytes(&cursor, HEADER_SIZE);
    uint64_t size = cursor_u64(&cursor);
    guarded->digest = cursor_u64(&cursor);
    struct bytes payload = cursor_bytes(&cursor, size);
    if (cursor.failed || !contents->data || guarded_digest(payload) != guarded->digest)
        return -EDAMAGED;
    /* A file cut short by its last two pieces reads well, but has no parity left. */
    if (contents->size != data_pieces_for(payload.size) * PIECE_DATA)
        guarded->healed = true;
    memmove(contents->data, payload.data, payload.size);
    contents->size = payload.size;
    return 0;
}

int guarded_unwrap(struct bytes file, const struct header *expected, struct guarded *guarded)
{
    *guarded = (struct guarded){0};
    int result = read_groups(file, &guarded->payload, &guarded->healed);
    if (!result)
        result = take_payload(expected, guarded);
    if (result)
        buffer_free(&guarded->payload);
    return result;
}

int guarded_copy(struct bytes file, const struct header *header, struct buffer *copy)
{
    struct guarded guarded;
    int result = guarded_unwrap(file, header, &guarded);
    if (!result)
        result = guarded_wrap(&guarded.header, buffer_bytes(&guarded.payload), copy);
    buffer_free(&guarded.payload);
    return result;
}
