/* The 64 bytes that begin every numbered file: which format, which store, which file. */
#ifndef FS_STORE_DISK_HEADER_H
#define FS_STORE_DISK_HEADER_H

#include "codec/buffer.h"

enum {
    FORMAT_VERSION = 2,
    HEADER_SIZE = 64
};

enum file_kind {
    FILE_SEGMENT = 1,
    FILE_CHECKPOINT,
    FILE_VOCABULARY,
    FILE_INDEX,
};

struct store_id {
    uint8_t bytes[16];
};

struct header {
    enum file_kind kind;
    struct store_id store;
    uint64_t number;
    uint32_t version; /* header_check does not compare it */
};

void header_put(const struct header *header, struct buffer *out);
/* -EDAMAGED, or -EPROTONOSUPPORT if the version or an incompatible feature is unknown. */
int header_parse(struct bytes file, struct header *header);
/* As header_parse, and -EXDEV if the file belongs to another store or under another name. */
int header_check(struct bytes file, const struct header *expected);

#endif
