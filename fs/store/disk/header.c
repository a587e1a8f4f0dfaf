#include "fs/store/disk/header.h"

#include "codec/cursor.h"
#include "codec/error.h"

#include <xxhash.h>

static const uint8_t magic[8] = {'S', 'C', 'D', 'C', 'F', 'S', 0, 0};

enum {
    CHECKED_SIZE = HEADER_SIZE - 8,
    KNOWN_INCOMPATIBLE_FEATURES = 0
};

void header_put(const struct header *header, struct buffer *out)
{
    size_t start = out->size;
    buffer_put(out, magic, sizeof magic);
    buffer_put_u32(out, header->version);
    buffer_put_u32(out, header->kind);
    buffer_put_u64(out, 0); /* compatible features */
    buffer_put_u64(out, 0); /* incompatible features */
    buffer_put(out, &header->store, sizeof header->store);
    buffer_put_u64(out, header->number);
    if (!out->failed)
        buffer_put_u64(out, XXH3_64bits(out->data + start, CHECKED_SIZE));
}

int header_parse(struct bytes file, struct header *header)
{
    struct cursor cursor = cursor_over(file);
    struct bytes start = cursor_bytes(&cursor, sizeof magic);
    uint32_t version = cursor_u32(&cursor);
    uint32_t kind = cursor_u32(&cursor);
    cursor_u64(&cursor); /* compatible features need no understanding */
    uint64_t incompatible = cursor_u64(&cursor);
    cursor_copy(&cursor, &header->store, sizeof header->store);
    header->number = cursor_u64(&cursor);
    uint64_t checksum = cursor_u64(&cursor);
    if (cursor.failed || memcmp(start.data, magic, sizeof magic) != 0 ||
        checksum != XXH3_64bits(file.data, CHECKED_SIZE) || version == 0)
        return -EDAMAGED;
    if (version > FORMAT_VERSION || incompatible & ~(uint64_t)KNOWN_INCOMPATIBLE_FEATURES)
        return -EPROTONOSUPPORT;
    if (kind < FILE_SEGMENT || kind > FILE_INDEX)
        return -EDAMAGED;
    header->version = version;
    header->kind = (enum file_kind)kind;
    return 0;
}

int header_check(struct bytes file, const struct header *expected)
{
    struct header found;
    int result = header_parse(file, &found);
    if (result)
        return result;
    bool same = found.kind == expected->kind && found.number == expected->number &&
                memcmp(&found.store, &expected->store, sizeof found.store) == 0;
    return same ? 0 : -EXDEV;
}
