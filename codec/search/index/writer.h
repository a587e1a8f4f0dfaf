/* Turns the keys that were seen in each run into an index's bytes. */
#ifndef CODEC_SEARCH_INDEX_WRITER_H
#define CODEC_SEARCH_INDEX_WRITER_H

#include "codec/search/index/index.h"
#include "codec/search/index/keys.h"

enum {
    PARTITION_KEYS = 1 << 16,
    PARTITION_COUNT = KEY_END / PARTITION_KEYS,
};

struct number_list {
    uint32_t *items;
    size_t count, capacity;
};

int number_list_add(struct number_list *list, uint32_t number);

/* Zeroed, it is empty. */
struct index_draft {
    enum index_kind kind;
    struct number_list block_offsets, run_starts;
    /* Each sighting of a key in a run, as the key's low 16 bits and then the run's, in order of
     * runs. The key's other bits choose the partition, so that partitions can be sorted in the
     * cache. */
    struct number_list partitions[PARTITION_COUNT];
    bool folded_beyond_ascii;
};

void index_draft_free(struct index_draft *draft);
/* Appends the index. Neighbouring runs are merged while that brings it down to `size_wanted`. */
int index_draft_write(struct index_draft *draft, uint64_t identity, size_t size_wanted,
                      struct buffer *out);

#endif
