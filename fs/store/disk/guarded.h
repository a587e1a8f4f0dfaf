/* Files that survive the ruin of any 4 KiB stretch: checkpoints and vocabularies.
 *
 * The contents are cut into checksummed pieces of 4 KiB. A stretch of that size touches at most
 * two neighbouring pieces, one even and one odd, so each group of pieces ends with two parity
 * pieces: the XOR of its even ones and the XOR of its odd ones.
 */
#ifndef FS_STORE_DISK_GUARDED_H
#define FS_STORE_DISK_GUARDED_H

#include "fs/store/disk/header.h"

struct guarded {
    struct header header;
    struct buffer payload;
    uint64_t digest; /* of the payload */
    bool healed;     /* the file is damaged, and parity made up for it */
};

uint64_t guarded_digest(struct bytes payload);
size_t guarded_file_size(size_t payload_size);
/* Fills the empty buffer `file`. The same input always gives the same bytes. */
int guarded_wrap(const struct header *header, struct bytes payload, struct buffer *file);
/* `file` may be mapped. Fails as header_check does. The caller frees `guarded->payload`. */
int guarded_unwrap(struct bytes file, const struct header *expected, struct guarded *guarded);

/* Fills the empty buffer `copy` with what `file` was before any damage. */
int guarded_copy(struct bytes file, const struct header *header, struct buffer *copy);

#endif
