#include "fs/store/disk/record.h"

#include "codec/cursor.h"
#include "codec/error.h"
#include "codec/simd/kernels.h"
#include "fs/os/mapped.h"
#include "fs/store/disk/wide_hash.h"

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
    size_t size = RECORD_FRAME - CHECKSUM_SIZE + body_size;
    return kernels_current() == kernels_portable()
               ? XXH3_64bits_withSeed(record + CHECKSUM_SIZE, size, seed)
               : wide_hash(record + CHECKSUM_SIZE, size, seed);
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

struct reading {
    struct bytes segment;
    uint64_t seed;
    size_t offset;
    struct record *record;
};

static bool is_known_type(uint32_t word)
{
    return word >> TYPE_SHIFT >= RECORD_START && word >> TYPE_SHIFT <= RECORD_SYNCED;
}

static int read_mapped(void *context)
{
    const struct reading *reading = context;
    size_t offset = reading->offset;
    struct cursor cursor = cursor_over(reading->segment);
    cursor_bytes(&cursor, offset);
    uint64_t checksum = cursor_u64(&cursor);
    uint32_t word = cursor_u32(&cursor);
    struct bytes body = cursor_bytes(&cursor, word & RECORD_BODY_MAX);
    if (cursor.failed || !is_known_type(word) ||
        checksum != checksum_of(reading->segment.data + offset, body.size, reading->seed + offset))
        return -EDAMAGED;
    *reading->record = (struct record){(enum record_type)(word >> TYPE_SHIFT), body,
                                       offset + RECORD_FRAME + body.size};
    return 0;
}

int record_read(struct bytes segment, uint64_t seed, size_t offset, struct record *record)
{
    return mapped_call(read_mapped, &(struct reading){segment, seed, offset, record});
}

/* The type and size of a record, or 0 past the end. */
static uint32_t word_at(struct bytes segment, size_t offset)
{
    struct cursor cursor = cursor_over(segment);
    cursor_bytes(&cursor, offset + CHECKSUM_SIZE);
    return cursor_u32(&cursor);
}

/* Checking every frame that random bytes suggest would hash megabytes for each. So a large record
 * is only believed if the frame after it is plausible too, or cannot be seen. */
static int is_implausible(void *context)
{
    enum {
        CHEAP_TO_CHECK = 4096
    };
    const struct reading *reading = context;
    size_t size = word_at(reading->segment, reading->offset) & RECORD_BODY_MAX;
    size_t next = reading->offset + RECORD_FRAME + size;
    return size > CHEAP_TO_CHECK && next + RECORD_FRAME <= reading->segment.size &&
           !is_known_type(word_at(reading->segment, next));
}

struct finding {
    struct bytes segment;
    uint64_t seed;
    volatile size_t offset; /* still right after a fault */
};

static int find_mapped(void *context)
{
    struct finding *finding = context;
    struct record record;
    struct reading reading = {finding->segment, finding->seed, finding->offset, &record};
    for (; reading.offset + RECORD_FRAME <= reading.segment.size;
         finding->offset = ++reading.offset)
        if (is_known_type(word_at(reading.segment, reading.offset)) &&
            mapped_call(is_implausible, &reading) <= 0 && mapped_call(read_mapped, &reading) == 0)
            return 0;
    finding->offset = finding->segment.size;
    return 0;
}

size_t record_find(struct bytes segment, uint64_t seed, size_t offset)
{
    enum {
        PAGE = 4096
    };
    struct finding finding = {segment, seed, offset};
    while (mapped_call(find_mapped, &finding) != 0)
        finding.offset = (finding.offset + RECORD_FRAME - 1) / PAGE * PAGE + PAGE;
    return finding.offset;
}
