/* One mapped file of the log, and the blocks in it that files refer to.
 *
 * All dense blocks of a segment use one generation. Readers hold a reference, so a segment that
 * reclaim has deleted stays readable until they are done.
 */
#ifndef FS_STORE_DISK_SEGMENT_H
#define FS_STORE_DISK_SEGMENT_H

#include "codec/search/index/index.h"
#include "fs/store/disk/generation.h"
#include "fs/store/disk/record.h"

/* Offsets within a segment fit 32 bits with room to spare. */
enum {
    SEGMENT_LENGTH_MAX = 1 << 30
};

/* The body of RECORD_START. */
struct segment_start {
    uint64_t epoch;               /* of the writer */
    struct log_point predecessor; /* the segment before, and how much of it counts */
    uint64_t sequence;            /* of the first change in it */
    uint64_t generation;          /* 0: none */
    uint64_t generation_digest;
    uint64_t checkpoint; /* the newest when it was started; only for messages */
};

/* Any number of extents may use one block. */
struct stored_block {
    struct text_block text;
    uint32_t hash; /* of its plain bytes; 0 if it has none */
    uint32_t spelled_size : 24;
    bool is_loose : 1; /* appended to a small block, and small itself: joining them would pay */
    uint64_t covered;  /* the sizes of those extents, added up; changes with `live` */
};

/* What the blocks of a segment that are in use add up to. One that is used in part counts for that
 * share. */
struct usage {
    uint64_t extents;
    uint64_t stored_bytes; /* of blocks, without frames */
    uint64_t dense_bytes;  /* the part of that in dense blocks */
    uint64_t spelled_bytes;
    uint64_t text_bytes;   /* plain bytes in dense blocks */
    uint64_t shared_bytes; /* what the extents would take besides, if each had its own block */
    uint64_t loose_blocks;
};

struct block_chunk;

struct segment {
    struct text_segment text;
    uint64_t number;
    uint64_t epoch;
    uint64_t seed;
    struct generation *generation;
    struct bytes mapping;    /* while it is written, larger than the file */
    _Atomic uint32_t length; /* bytes that belong to the log */
    _Atomic uint32_t waste;  /* bytes after those, left by a failed write or a crash */
    atomic_uint references;
    _Atomic(struct segment_index *) index; /* replaced only by a full one */

    /* Changed under both the commit lock and the state lock: */
    struct usage live;
    struct block_chunk *blocks;

    atomic_bool doomed; /* being emptied; set under the commit lock and the upkeep lock */

    /* Under the upkeep lock: */
    bool lost;          /* its file is known to be gone */
    bool unindexable;   /* indexing it failed */
    bool index_refused; /* it had an index file that was damaged or out of date */
    /* If it could not be emptied because live blocks could not be read: how often, and when to try
     * again. The cause may be damage, or only storage that was away for a while. */
    unsigned stuck_count;
    _Atomic uint64_t stuck_until_ms;
};

struct segment_index {
    struct bytes file;  /* mapped */
    struct bytes bytes; /* the part that search reads */
    uint64_t identity;
    enum index_kind kind;
    bool rules_out_blocks;          /* it lists the vocabulary's tokens too */
    struct segment_index *replaced; /* kept for the searches that may be reading it */
};

/* The segment has no bytes until `mapping` is set; it then owns them. Holds `generation`. */
struct segment *segment_create(const struct store_id *store, uint64_t number,
                               struct generation *generation, struct bloom_budget *bloom_budget);
struct segment *segment_hold(struct segment *segment);
/* Accepts NULL. */
void segment_release(struct segment *segment);

static inline struct segment *segment_of(const struct text_block *block)
{
    return (struct segment *)block->segment;
}

void segment_set_mapping(struct segment *segment, struct bytes mapping);
/* Frees the segment_buffer of a segment that is complete and durable, by mapping its file there. */
void segment_map_file(const struct segment *segment, const struct folder *folder);
/* Durably replaces its file by one that holds exactly its bytes. */
int segment_write_anew(const struct segment *segment, const struct folder *folder);
/* The bytes that both belong to the log and are there. */
struct bytes segment_bytes(const struct segment *segment);

/* A zeroed descriptor that lives as long as the segment, or NULL. */
struct stored_block *segment_add_block(struct segment *segment);
/* The descriptor that was handed out just before `block`, or just after it, or NULL. That is
 * usually the neighbour in the file for which the block was written. */
struct stored_block *segment_block_beside(const struct stored_block *block, bool after);
/* Lists the descriptors by offset, each block once. The caller frees the array, and holds the state
 * lock: a change that shares a block may add a descriptor even to a sealed segment. */
int segment_list_blocks(const struct segment *segment, struct text_block ***blocks, size_t *count);
/* Checks a block's checksum. Call it inside mapped_call. */
int segment_verify_block(const struct text_block *block);
/* The first stretch [start, end) that holds no intact record, from `offset` on, which is 0 or the
 * start of a record. False if there is none. */
bool segment_find_damage(const struct segment *segment, size_t offset, size_t *start, size_t *end);

/* Appends the header and the unsealed start record. */
void segment_start_put(const struct header *header, const struct segment_start *start,
                       struct buffer *out);
/* Reads them from a mapped file. Fails as header_check does, or with -EIO. */
int segment_start_parse(struct bytes file, const struct header *expected,
                        struct segment_start *start);

#endif
