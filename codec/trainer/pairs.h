/* Hash tables from pairs of entries to small numbers.
 *
 * They are far larger than the cache, so keys come in lists and their slots are fetched ahead. A
 * zeroed table or shortlist is empty, and can be reset, filled or freed.
 */
#ifndef CODEC_TRAINER_PAIRS_H
#define CODEC_TRAINER_PAIRS_H

#include "codec/encoder/trie.h"

/* A slot is a key ORed with a value from 1 up, or 0 if it is empty. */
enum {
    PAIR_VALUE_BITS = 64 - 2 * TRIE_NUMBER_BITS,
    PAIR_VALUE_MAX = (1 << PAIR_VALUE_BITS) - 1,
};

static inline uint64_t pair_key(uint32_t left, uint32_t right)
{
    return ((uint64_t)left << TRIE_NUMBER_BITS | right) << PAIR_VALUE_BITS;
}

static inline uint32_t pair_value(uint64_t slot)
{
    return slot & PAIR_VALUE_MAX;
}

struct pair_table {
    uint64_t *slots;
    unsigned bits; /* 2^bits slots are in use */
    size_t room;   /* for new pairs; whoever adds one counts it off */
};

/* Empties the table, and sizes it for the different pairs among so many. */
int pair_table_reset(struct pair_table *table, size_t pairs);
void pair_table_free(struct pair_table *table);
/* The key's slot, or the empty one that it would take. */
uint64_t *pair_table_slot(const struct pair_table *table, uint64_t key);
/* Adds 1 to the value of each key. New keys are ignored once there is no room. */
void pair_table_count(struct pair_table *table, const uint64_t *keys, size_t count);

/* The frequent pairs of a table, packed for quick lookup. A few of the rarest may be left out. */
struct pair_shortlist {
    struct pair_bucket *buckets;
    size_t bucket_count;
};

int pair_shortlist_fill(struct pair_shortlist *list, const struct pair_table *counts,
                        uint32_t count_min);
void pair_shortlist_free(struct pair_shortlist *list);
/* Gives each key's count, or 0. One that is listed also gets a note, which is the caller's to use
 * and starts as 0. */
void pair_shortlist_find(const struct pair_shortlist *list, const uint64_t *keys, size_t count,
                         uint32_t *counts, uint32_t **notes);

#endif
