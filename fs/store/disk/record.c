#include "fs/store/disk/record.h"

#include "codec/cursor.h"
#include "codec/error.h"

#include <xxhash.h>

enum {
    CHECKSUM_SIZE = 8,
    TYPE_SHIFT = 24
};

uint64_t record_seed(const struct store_id *store, uint64_t segment)
{
    return XXH3_64bits_withSeed(store->bytes, sizeof store->bytes, segment);
}

size_t record_begin(struct buffer *out)
{
    static const uint8_t blank[RECORD_FRAME];
    size_t start = out->size;
    buffer_put(out, blank, sizeof blank);
    return start;
}

void record_end(struct buffer *out, size_t start, enum record_type type)
{
    size_t size = out->size - start - RECORD_FRAME;
    if (size > RECORD_BODY_MAX)
        out->failed = true;
    if (out->failed)
        return;
    uint32_t word = htole32((uint32_t)type << TYPE_SHIFT | (uint32_t)size);
    memcpy(out->data + start + CHECKSUM_SIZE, &word, sizeof word);
}

void record_put(struct buffer *out, enum record_type type, struct bytes body)
{
    size_t start = record_begin(out);
    buffer_put(out, body.data, body.size);
    record_end(out, start, type);
}

static uint64_t checksum_of(const uint8_t *record, size_t body_size, uint64_t seed)
{
    return XXH3_64bits_withSeed(record + CHECKSUM_SIZE, RECORD_FRAME - CHECKSUM_SIZE + body_size,
                                seed);
}

void record_seal(uint8_t *records, size_t size, uint64_t seed, uint64_t offset)
{
    for (size_t at = 0; at < size;) {
        uint32_t word;
        memcpy(&word, records + at + CHECKSUM_SIZE, sizeof word);
        size_t body_size = le32toh(word) & RECORD_BODY_MAX;
        uint64_t checksum = htole64(checksum_of(records + at, body_size, seed + offset + at));
        memcpy(records + at, &checksum, sizeof checksum);
        at += RECORD_FRAME + body_size;
    }
}

int record_read(struct bytes segment, uint64_t seed, size_t offset, struct record *record)
{
    struct cursor cursor = cursor_over(segment);
    cursor_bytes(&cursor, offset);
    uint64_t checksum = cursor_u64(&cursor);
    uint32_t word = cursor_u32(&cursor);
    uint32_t type = word >> TYPE_SHIFT;
    struct bytes body = cursor_bytes(&cursor, word & RECORD_BODY_MAX);
    if (cursor.failed || type < RECORD_START || type > RECORD_SYNCED ||
        checksum != checksum_of(segment.data + offset, body.size, seed + offset))
        return -EDAMAGED;
    *record = (struct record){(enum record_type)type, body, offset + RECORD_FRAME + body.size};
    return 0;
}

/* Checking every frame that random bytes suggest would hash megabytes for each. So a large
 * record is only believed if the frame after it is plausible too. */
static bool is_plausible(struct bytes segment, size_t offset)
{
    enum {
        CHEAP_TO_CHECK = 4096
    };
    for (int step = 0; step < 2 && offset + RECORD_FRAME <= segment.size; step++) {
        uint32_t word;
        memcpy(&word, segment.data + offset + CHECKSUM_SIZE, sizeof word);
        word = le32toh(word);
        if (word >> TYPE_SHIFT < RECORD_START || word >> TYPE_SHIFT > RECORD_SYNCED)
            return false;
        if ((word & RECORD_BODY_MAX) <= CHEAP_TO_CHECK)
            break;
        offset += RECORD_FRAME + (word & RECORD_BODY_MAX);
    }
    return true;
}

size_t record_find(struct bytes segment, uint64_t seed, size_t offset)
{
    struct record record;
    for (; offset + RECORD_FRAME <= segment.size; offset++)
        if (is_plausible(segment, offset) && record_read(segment, seed, offset, &record) == 0)
            return offset;
    return segment.size;
}
