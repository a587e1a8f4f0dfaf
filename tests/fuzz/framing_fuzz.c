/* The layers that check checksums: guarded files, and the search for records after damage. */
#include "fs/store/disk/guarded.h"
#include "fs/store/disk/record.h"
#include "tests/support/edits.h"
#include "tests/support/random.h"
#include "tests/support/testing.h"

#include <endian.h>
#include <string.h>
#include <xxhash.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum {
    PIECE_SIZE = 4096,
    PIECE_DATA = PIECE_SIZE - 8
};

static void repair_pieces(struct buffer *file)
{
    for (size_t i = 0; i < file->size / PIECE_SIZE; i++) {
        uint8_t *piece = file->data + i * PIECE_SIZE;
        uint64_t checksum = htole64(XXH3_64bits_withSeed(piece, PIECE_DATA, i));
        memcpy(piece + PIECE_DATA, &checksum, sizeof checksum);
    }
}

/* Edits give the right payload or an error, also when the pieces' own checksums pass. */
static void unwrap_edited(struct bytes payload, struct bytes edits, bool repair)
{
    const struct header header = {.kind = FILE_CHECKPOINT, .number = 1, .version = FORMAT_VERSION};
    struct buffer file = {0};
    struct guarded guarded;
    assert_ok(guarded_wrap(&header, payload, &file));
    edits_apply(edits, &file, 1);
    if (repair)
        repair_pieces(&file);
    if (guarded_unwrap(buffer_bytes(&file), &header, &guarded) == 0) {
        assert_int_equal(guarded.digest, guarded_digest(buffer_bytes(&guarded.payload)));
        assert_true(repair || guarded.digest == guarded_digest(payload));
        buffer_free(&guarded.payload);
    }
    buffer_free(&file);
}

/* A record that is found is one that was written. */
static void find_edited(struct bytes payload, struct bytes edits)
{
    struct buffer segment = {0};
    for (size_t size = 1; size <= payload.size; size *= 4)
        record_put(&segment, RECORD_BLOCK, (struct bytes){payload.data, size});
    record_seal(segment.data, segment.size, 1, 0);
    edits_apply(edits, &segment, 1);
    struct record record = {.end = 0};
    for (size_t at; (at = record_find(buffer_bytes(&segment), 1, record.end)) < segment.size;) {
        assert_ok(record_read(buffer_bytes(&segment), 1, at, &record));
        assert_true(record.body.size <= payload.size);
        assert_memory_equal(record.body.data, payload.data, record.body.size);
    }
    buffer_free(&segment);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!size)
        return 0;
    struct random random = {1};
    struct buffer payload = {0};
    struct bytes edits = {data + 1, size - 1};
    random_bytes(&random, 1 + (size_t)data[0] * 80, &payload);
    unwrap_edited(buffer_bytes(&payload), edits, data[0] & 1);
    find_edited(buffer_bytes(&payload), edits);
    buffer_free(&payload);
    return 0;
}
