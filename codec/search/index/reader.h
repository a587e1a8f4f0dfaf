/* Reads an index's bytes, which are untrusted: each part is used only after its checksum passes.
 *
 * Nothing here allocates or locks, so a longjmp out of it loses nothing.
 */
#ifndef CODEC_SEARCH_INDEX_READER_H
#define CODEC_SEARCH_INDEX_READER_H

#include "codec/search/index/index.h"
#include "codec/search/index/postings.h"
#include "codec/search/index_answer.h"

enum {
    INDEX_RUNS_MAX = 65536,
    INDEX_HEAD_FIXED = 24, /* bytes before its tables */
    INDEX_CHECKSUM_SIZE = 8,
};

struct index_reader {
    uint32_t kind;
    uint32_t block_count, run_count, piece_count;
    const uint8_t *block_offsets; /* 32 bits each, ascending */
    const uint8_t *run_starts;    /* the same, counting blocks */
    const uint8_t *directory;     /* each piece's first key, and where in `pieces` it ends */
    struct bytes pieces;
    uint64_t fold_digest;
    uint64_t seed; /* of the pieces' checksums */
    uint64_t bytes_read;

    /* The piece in use, and the next list in it. Lookups in ascending order go on from here. */
    uint32_t piece;      /* piece_count if there is none */
    uint32_t passed_key; /* all keys below it have been passed */
    uint32_t lists_left, key;
    struct postings_reader bits;
};

/* How much index_open will read, going by counts that are not yet checked. */
size_t index_head_size(struct bytes index);
/* -EDAMAGED also for the index of another segment, kind or case folding. */
int index_open(struct index_reader *reader, struct bytes index, enum index_kind kind,
               uint64_t identity);

/* Sets a bit in `runs` for each run that has any key in [first_key, end_key). */
int index_add_runs(struct index_reader *reader, uint32_t first_key, uint32_t end_key,
                   uint64_t *runs);

/* Fills a zeroed answer with the blocks of all runs but `kept_runs`. This one allocates. */
int index_list_ruled_out(const struct index_reader *reader, const uint64_t *kept_runs,
                         struct index_answer *answer);

#endif
