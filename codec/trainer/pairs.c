#include "codec/trainer/pairs.h"

#include "codec/pages.h"

#include <errno.h>

enum {
    TABLE_BITS_MIN = 8,
    TABLE_BITS_MAX = 24,
    WAYS = 5,
    BUCKETS_MAX = 1 << 20,
    AHEAD = 32, /* keys whose slots are fetched ahead */
};

/* One cache line. */
struct pair_bucket {
    uint64_t slots[WAYS];
    uint32_t notes[WAYS + 1];
};

static inline uint64_t hash(uint64_t key)
{
    return (key >> PAIR_VALUE_BITS) * 0x9E3779B97F4A7C15;
}

int pair_table_reset(struct pair_table *table, size_t pairs)
{
    /* In a long text, less than half of the pairs are different. */
    const size_t short_text = 1 << 18;
    size_t wanted = pairs < short_text ? 2 * pairs : 2 * short_text + pairs / 8 * 5;
    for (table->bits = TABLE_BITS_MIN; table->bits < TABLE_BITS_MAX; table->bits++) {
        if ((size_t)1 << table->bits >= wanted)
            break;
    }
    table->room = ((size_t)1 << table->bits) / 4 * 3;
    if (table->slots)
        memset(table->slots, 0, sizeof *table->slots << table->bits);
    else
        table->slots = pages_map(sizeof *table->slots << TABLE_BITS_MAX);
    return table->slots ? 0 : -ENOMEM;
}

void pair_table_free(struct pair_table *table)
{
    pages_unmap(table->slots, sizeof *table->slots << TABLE_BITS_MAX);
}

static inline size_t table_home(const struct pair_table *table, uint64_t key)
{
    return (size_t)(hash(key) >> (64 - table->bits));
}

static inline uint64_t *find_slot(const struct pair_table *table, uint64_t key)
{
    size_t index = table_home(table, key);
    while (((table->slots[index] ^ key) > PAIR_VALUE_MAX) & (table->slots[index] != 0))
        index = (index + 1) & (((size_t)1 << table->bits) - 1);
    return &table->slots[index];
}

uint64_t *pair_table_slot(const struct pair_table *table, uint64_t key)
{
    return find_slot(table, key);
}

void pair_table_count(struct pair_table *table, const uint64_t *keys, size_t count)
{
    struct pair_table local = *table; /* which the stores below cannot alias */
    for (size_t i = 0; i < count + AHEAD; i++) {
        if (i < count)
            __builtin_prefetch(&local.slots[table_home(&local, keys[i])]);
        if (i < AHEAD)
            continue;
        uint64_t *slot = find_slot(&local, keys[i - AHEAD]);
        uint64_t old = *slot;
        if (local.room == 0 && !old)
            continue;
        local.room -= !old;
        *slot = (old | keys[i - AHEAD]) + (pair_value(old) < PAIR_VALUE_MAX);
    }
    table->room = local.room;
}

static inline struct pair_bucket *bucket_of(const struct pair_shortlist *list, uint64_t key)
{
    return &list->buckets[(hash(key) >> 32) * list->bucket_count >> 32];
}

/* Takes the place of the rarest in its bucket, if that is rarer. */
static void shortlist_add(struct pair_shortlist *list, uint64_t slot)
{
    uint64_t *slots = bucket_of(list, slot)->slots;
    size_t rarest = 0;
    for (size_t way = 1; way < WAYS; way++)
        rarest = pair_value(slots[way]) < pair_value(slots[rarest]) ? way : rarest;
    if (pair_value(slots[rarest]) < pair_value(slot))
        slots[rarest] = slot;
}

int pair_shortlist_fill(struct pair_shortlist *list, const struct pair_table *counts,
                        uint32_t count_min)
{
    size_t slot_count = (size_t)1 << counts->bits;
    size_t due = 0;
    for (size_t i = 0; i < slot_count; i++)
        due += pair_value(counts->slots[i]) >= count_min;
    /* With two pairs to a bucket, one in a hundred finds no place. */
    list->bucket_count = due / 2 < BUCKETS_MAX ? due / 2 + 1 : BUCKETS_MAX;
    if (list->buckets)
        memset(list->buckets, 0, list->bucket_count * sizeof *list->buckets);
    else
        list->buckets = pages_map(BUCKETS_MAX * sizeof *list->buckets);
    if (!list->buckets)
        return -ENOMEM;
    /* Both tables are in the order of the hash, so this reads and writes in sequence. */
    for (size_t i = 0; i < slot_count; i++) {
        if (pair_value(counts->slots[i]) >= count_min)
            shortlist_add(list, counts->slots[i]);
    }
    return 0;
}

void pair_shortlist_free(struct pair_shortlist *list)
{
    pages_unmap(list->buckets, BUCKETS_MAX * sizeof *list->buckets);
}

void pair_shortlist_find(const struct pair_shortlist *list, const uint64_t *keys, size_t count,
                         uint32_t *counts, uint32_t **notes)
{
    const struct pair_shortlist local = *list;
    for (size_t i = 0; i < count + AHEAD; i++) {
        if (i < count)
            __builtin_prefetch(bucket_of(&local, keys[i]));
        if (i < AHEAD)
            continue;
        /* XOR leaves only the count of a slot that matches, and more of any other. */
        uint64_t key = keys[i - AHEAD];
        struct pair_bucket *bucket = bucket_of(&local, key);
        uint64_t least = UINT64_MAX;
        size_t best = 0;
#pragma GCC unroll 5
        for (size_t way = 0; way < WAYS; way++) {
            uint64_t rest = (bucket->slots[way] ^ key) - 1;
            best += way & -(size_t)(rest < PAIR_VALUE_MAX);
            least = rest < least ? rest : least;
        }
        counts[i - AHEAD] = (uint32_t)(least + 1) & -(uint32_t)(least < PAIR_VALUE_MAX);
        notes[i - AHEAD] = &bucket->notes[best];
    }
}
