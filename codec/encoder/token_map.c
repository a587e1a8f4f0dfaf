#include "codec/encoder/token_map.h"

#include "codec/pages.h"

#include <endian.h>
#include <errno.h>
#include <string.h>

enum {
    BITS_MIN = 12,
    SIZE_SHIFT = 24,
    BATCH = 512, /* tokens whose cache misses overlap */
};

static const uint64_t spread = 0x9E3779B97F4A7C15;
static const uint64_t spread_more = 0xD6E8FEB86659FD93;

/* Twelve bytes from offset 12 - n are a mask of the first n. */
static const uint8_t keep_bytes[2 * TOKEN_MAP_SHORT_MAX] = {255, 255, 255, 255, 255, 255,
                                                            255, 255, 255, 255, 255, 255};

struct key {
    uint64_t head;
    uint32_t tail;
};

static inline uint64_t load64(const uint8_t *bytes)
{
    uint64_t value;
    memcpy(&value, bytes, sizeof value);
    return le64toh(value);
}

static inline uint32_t load32(const uint8_t *bytes)
{
    uint32_t value;
    memcpy(&value, bytes, sizeof value);
    return le32toh(value);
}

static inline struct key short_key(const uint8_t *text, size_t size)
{
    const uint8_t *keep = keep_bytes + TOKEN_MAP_SHORT_MAX - size;
    return (struct key){load64(text) & load64(keep), load32(text + 8) & load32(keep + 8)};
}

static inline uint64_t short_hash(struct key key)
{
    return key.head * spread + key.tail * spread_more;
}

static inline uint64_t mix(uint64_t hash, uint64_t more)
{
    hash = (hash ^ more) * spread;
    return hash ^ hash >> 29;
}

static inline uint64_t long_hash(struct bytes token)
{
    uint64_t hash = token.size;
    for (size_t at = 0; at + 8 < token.size; at += 8)
        hash = mix(hash, load64(token.data + at));
    return mix(hash, load64(token.data + token.size - 8)) * spread_more;
}

uint64_t token_map_hash(struct bytes token)
{
    if (token.size > TOKEN_MAP_SHORT_MAX)
        return long_hash(token);
    return mix(short_hash(short_key(token.data, token.size)), token.size) * spread_more;
}

static inline size_t home(const struct token_map *map, uint64_t hash)
{
    return (size_t)(hash >> (64 - map->bits));
}

static inline size_t next_slot(const struct token_map *map, size_t index)
{
    return (index + 1) & (((size_t)1 << map->bits) - 1);
}

static inline struct key slot_key(struct token_map_slot *slot)
{
    return (struct key){atomic_load_explicit(&slot->head, memory_order_relaxed),
                        atomic_load_explicit(&slot->tail, memory_order_relaxed)};
}

static void insert(struct token_map *map, struct key key, uint32_t mark)
{
    size_t index = home(map, mark >> SIZE_SHIFT > TOKEN_MAP_SHORT_MAX ? key.head : short_hash(key));
    while (atomic_load_explicit(&map->slots[index].mark, memory_order_relaxed))
        index = next_slot(map, index);
    struct token_map_slot *slot = &map->slots[index];
    atomic_store_explicit(&slot->head, key.head, memory_order_relaxed);
    atomic_store_explicit(&slot->tail, key.tail, memory_order_relaxed);
    atomic_store_explicit(&slot->mark, mark, memory_order_release);
    map->count++;
}

void token_map_add(struct token_map *map, struct bytes token, uint32_t place, uint32_t number)
{
    struct key key = token.size > TOKEN_MAP_SHORT_MAX ? (struct key){long_hash(token), place}
                                                      : short_key(token.data, token.size);
    insert(map, key, (uint32_t)token.size << SIZE_SHIFT | number);
}

size_t token_map_room(const struct token_map *map)
{
    return map->slots ? (size_t)1 << (map->bits - 1) : 0;
}

int token_map_reserve(struct token_map *map, size_t count)
{
    if (map->slots && count <= token_map_room(map))
        return 0;
    struct token_map larger = {.bits = BITS_MIN, .long_text = map->long_text};
    while ((size_t)1 << (larger.bits - 1) < count)
        larger.bits++;
    larger.slots = pages_map(sizeof *larger.slots << larger.bits);
    if (!larger.slots)
        return -ENOMEM;
    for (size_t i = 0; i < 2 * token_map_room(map); i++) {
        struct token_map_slot *slot = &map->slots[i];
        uint32_t mark = atomic_load_explicit(&slot->mark, memory_order_relaxed);
        if (mark)
            insert(&larger, slot_key(slot), mark);
    }
    token_map_free(map);
    *map = larger;
    return 0;
}

void token_map_free(struct token_map *map)
{
    pages_unmap(map->slots, sizeof *map->slots << map->bits);
    *map = (struct token_map){0};
}

/* The number in a slot if it holds this short token, and otherwise TOKEN_MAP_UNKNOWN. */
static inline uint32_t match_short(struct token_map_slot *slot, uint32_t mark, struct key key,
                                   uint32_t size)
{
    struct key held = slot_key(slot);
    uint64_t differs =
        (held.head ^ key.head) | (held.tail ^ key.tail) | (mark >> SIZE_SHIFT ^ size);
    return (mark | -(uint32_t)(differs != 0)) & TOKEN_MAP_UNKNOWN;
}

static inline uint32_t find_short(const struct token_map *map, struct key key, uint32_t size)
{
    for (size_t index = home(map, short_hash(key));; index = next_slot(map, index)) {
        struct token_map_slot *slot = &map->slots[index];
        uint32_t mark = atomic_load_explicit(&slot->mark, memory_order_acquire);
        uint32_t number = match_short(slot, mark, key, size);
        if (!mark || number != TOKEN_MAP_UNKNOWN)
            return number;
    }
}

/* The slot of a long token with this hash and size, or NULL. */
static inline struct token_map_slot *find_hash(const struct token_map *map, uint64_t hash,
                                               size_t size)
{
    for (size_t index = home(map, hash);; index = next_slot(map, index)) {
        struct token_map_slot *slot = &map->slots[index];
        uint32_t mark = atomic_load_explicit(&slot->mark, memory_order_acquire);
        if (!mark)
            return NULL;
        if (slot_key(slot).head == hash && mark >> SIZE_SHIFT == size)
            return slot;
    }
}

/* Of two long tokens with one hash, the later stays unknown. That costs space, and nothing else. */
static inline uint32_t match_long(const struct token_map *map, struct token_map_slot *slot,
                                  struct bytes token)
{
    if (!slot || memcmp(map->long_text + slot_key(slot).tail, token.data, token.size) != 0)
        return TOKEN_MAP_UNKNOWN;
    return atomic_load_explicit(&slot->mark, memory_order_relaxed) & TOKEN_MAP_UNKNOWN;
}

uint32_t token_map_find(const struct token_map *map, struct bytes token)
{
    if (token.size > TOKEN_MAP_SHORT_MAX)
        return match_long(map, find_hash(map, long_hash(token), token.size), token);
    return find_short(map, short_key(token.data, token.size), (uint32_t)token.size);
}

/* Tokens that are looked up together, in passes. Each pass fetches what a later one reads, and
 * sorts tokens into lists where it would otherwise branch. Indexes count from the first token. */
struct batch {
    struct token_map map;
    const uint8_t *text;
    const uint32_t *starts, *ends;
    uint32_t *numbers;
    uint32_t count;

    struct key keys[BATCH];
    struct token_map_slot *slots[BATCH];
    uint16_t longs[BATCH];
    uint32_t long_count;
    uint16_t missed[BATCH]; /* not in the first slot tried, or long */
    uint32_t missed_count;
};

static inline struct bytes batch_token(const struct batch *batch, uint32_t index)
{
    return (struct bytes){batch->text + batch->starts[index],
                          batch->ends[index] - batch->starts[index]};
}

static void aim(struct batch *batch)
{
    const struct token_map map = batch->map;
    uint32_t long_count = 0;
    for (uint32_t i = 0; i < batch->count; i++) {
        struct bytes token = batch_token(batch, i);
        size_t is_long = token.size > TOKEN_MAP_SHORT_MAX;
        struct key key = short_key(token.data, token.size & (is_long - 1));
        struct token_map_slot *slot = &map.slots[home(&map, short_hash(key))];
        __builtin_prefetch(slot);
        batch->keys[i] = key;
        batch->slots[i] = slot;
        batch->longs[long_count] = (uint16_t)i;
        long_count += (uint32_t)is_long;
    }
    batch->long_count = long_count;
    for (uint32_t i = 0; i < long_count; i++) {
        uint64_t hash = long_hash(batch_token(batch, batch->longs[i]));
        batch->keys[batch->longs[i]].head = hash;
        __builtin_prefetch(&map.slots[home(&map, hash)]);
    }
}

static void try_first_slots(struct batch *batch)
{
    uint32_t missed_count = 0;
    for (uint32_t i = 0; i < batch->count; i++) {
        struct token_map_slot *slot = batch->slots[i];
        uint32_t mark = atomic_load_explicit(&slot->mark, memory_order_acquire);
        uint32_t size = batch->ends[i] - batch->starts[i];
        /* A long token's key is not ready for this, so give it a size that no slot has. */
        size |= -(uint32_t)(size > TOKEN_MAP_SHORT_MAX);
        uint32_t number = match_short(slot, mark, batch->keys[i], size);
        batch->numbers[i] = number;
        batch->missed[missed_count] = (uint16_t)i;
        missed_count += number == TOKEN_MAP_UNKNOWN;
    }
    batch->missed_count = missed_count;
    for (uint32_t i = 0; i < missed_count; i++)
        __builtin_prefetch(batch->slots[batch->missed[i]] + 2);
}

static void find_long_slots(struct batch *batch)
{
    for (uint32_t i = 0; i < batch->long_count; i++) {
        uint32_t index = batch->longs[i];
        size_t size = batch_token(batch, index).size;
        struct token_map_slot *slot = find_hash(&batch->map, batch->keys[index].head, size);
        batch->slots[index] = slot;
        if (slot) {
            const uint8_t *text = batch->map.long_text + slot_key(slot).tail;
            __builtin_prefetch(text);
            __builtin_prefetch(text + size - 1);
        }
    }
}

static void settle_missed(struct batch *batch)
{
    for (uint32_t i = 0; i < batch->missed_count; i++) {
        uint32_t index = batch->missed[i];
        uint32_t size = batch->ends[index] - batch->starts[index];
        if (size <= TOKEN_MAP_SHORT_MAX)
            batch->numbers[index] = find_short(&batch->map, batch->keys[index], size);
    }
    for (uint32_t i = 0; i < batch->long_count; i++) {
        uint32_t index = batch->longs[i];
        batch->numbers[index] =
            match_long(&batch->map, batch->slots[index], batch_token(batch, index));
    }
}

uint32_t token_map_find_all(const struct token_map *map, const struct tokenizer *tokenizer,
                            uint32_t *numbers, uint32_t *unknown)
{
    struct batch batch;
    batch.map = (struct token_map){map->slots, map->bits, 0, map->long_text};
    batch.text = tokenizer->text;
    uint32_t unknown_count = 0;
    for (uint32_t first = 0; first < tokenizer->count; first += BATCH) {
        batch.starts = tokenizer->starts + first;
        batch.ends = tokenizer->ends + first;
        batch.numbers = numbers + first;
        batch.count = tokenizer->count - first < BATCH ? tokenizer->count - first : BATCH;
        aim(&batch);
        try_first_slots(&batch);
        find_long_slots(&batch);
        settle_missed(&batch);
        for (uint32_t i = 0; i < batch.missed_count; i++) {
            unknown[unknown_count] = first + batch.missed[i];
            unknown_count += batch.numbers[batch.missed[i]] == TOKEN_MAP_UNKNOWN;
        }
    }
    return unknown_count;
}
