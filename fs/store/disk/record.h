/* The framing of a segment's records: a checksum, a type and a size, then the body.
 *
 * The checksum is seeded with the store, the segment and the offset, so bytes that are intact but
 * in the wrong place never pass. Segments may be mapped: a failing read is no crash.
 */
#ifndef FS_STORE_DISK_RECORD_H
#define FS_STORE_DISK_RECORD_H

#include "fs/store/disk/header.h"

enum {
    RECORD_FRAME = 12,
    RECORD_BODY_MAX = (1 << 24) - 1
};

enum record_type {
    RECORD_START = 0xa1, /* the first of each segment */
    RECORD_BLOCK,
    RECORD_CHANGE,
    RECORD_SYNCED, /* how much of the segment was durable when this was written */
};

struct record {
    enum record_type type;
    struct bytes body;
    size_t end; /* the offset of the next record */
};

uint64_t record_seed(const struct store_id *store, uint64_t segment);

/* Bracket the writing of a body. record_begin's result goes to record_end. */
size_t record_begin(struct buffer *out);
void record_end(struct buffer *out, size_t start, enum record_type type);
void record_put(struct buffer *out, enum record_type type, struct bytes body);
/* Fills in the checksums of whole records, once their place in a segment is known. */
void record_seal(uint8_t *records, size_t size, uint64_t seed, uint64_t offset);

/* -EDAMAGED unless an intact record starts at `offset`, or -EIO if the disk cannot tell. */
int record_read(struct bytes segment, uint64_t seed, size_t offset, struct record *record);
/* The first offset from `offset` on at which an intact record starts, or the segment's size. */
size_t record_find(struct bytes segment, uint64_t seed, size_t offset);

#endif
