/* Finds tokens in a token map.
 *
 * Those of a block are looked up in batches, and each batch in passes. A pass sorts tokens into
 * lists where it would otherwise branch. Fetching has passes of its own: a prefetch that misses the
 * TLB holds up all that follows it, so only in a short loop do many overlap.
 */
#include "codec/encoder/token_map_table.h"

#include "codec/simd/wide.h"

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

/* What a slot says of the long token with some hash and size. */
struct candidate {
    uint32_t place;
    uint32_t number; /* TOKEN_MAP_UNKNOWN if there is no such slot */
};

static inline struct candidate find_hash(const struct token_map *map, uint64_t hash, size_t size)
{
    for (size_t index = home(map, hash);; index = next_slot(map, index)) {
        struct token_map_slot *slot = &map->slots[index];
        uint32_t mark = atomic_load_explicit(&slot->mark, memory_order_acquire);
        if (!mark)
            return (struct candidate){0, TOKEN_MAP_UNKNOWN};
        struct key key = slot_key(slot);
        if (key.head == hash && mark >> SIZE_SHIFT == size)
            return (struct candidate){key.tail, mark & TOKEN_MAP_UNKNOWN};
    }
}

static inline bool is_long_token(const uint8_t *text, struct bytes token)
{
    if (token.size > 32)
        return memcmp(text, token.data, token.size) == 0;
    const size_t offsets[] = {0, second_stretch(token.size), third_stretch(token.size),
                              token.size - 8};
    uint64_t differs = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; i++)
        differs |= load64(text + offsets[i]) ^ load64(token.data + offsets[i]);
    return differs == 0;
}

/* Of two long tokens with one hash, the later stays unknown. That costs space, and nothing else. */
static inline uint32_t confirm(const struct token_map *map, struct candidate candidate,
                               struct bytes token)
{
    bool same = candidate.number != TOKEN_MAP_UNKNOWN &&
                is_long_token(map->long_text + candidate.place, token);
    return same ? candidate.number : TOKEN_MAP_UNKNOWN;
}

uint32_t token_map_find(const struct token_map *map, struct bytes token)
{
    if (token.size > SHORT_MAX)
        return confirm(map, find_hash(map, long_hash(token), token.size), token);
    return find_short(map, short_key(token.data, token.size), (uint32_t)token.size);
}

/* The twin of token_map_find_shorts_wide. It leaves any number for a long token. */
static uint32_t find_shorts(const struct token_map *map, const struct tokenizer *tokenizer,
                            uint32_t first, uint32_t *numbers, uint32_t *longs)
{
    struct key keys[BATCH];
    struct token_map_slot *slots[BATCH];
    uint32_t sizes[BATCH]; /* 0 for a long token: only an empty slot matches that */
    uint32_t count = batch_size(tokenizer->count - first);
    uint32_t long_count = 0;
    const struct token_map table = {.slots = map->slots, .bits = map->bits};
    for (uint32_t i = 0; i < count; i++) {
        struct bytes token = tokenizer_token(tokenizer, first + i);
        uint32_t is_long = token.size > SHORT_MAX;
        sizes[i] = (uint32_t)token.size & (is_long - 1);
        keys[i] = short_key(token.data, sizes[i]);
        slots[i] = &table.slots[home(&table, short_hash(keys[i]))];
        longs[long_count] = first + i;
        long_count += is_long;
    }
    for (uint32_t i = 0; i < count; i++)
        __builtin_prefetch(slots[i]);

    uint32_t missed[BATCH];
    uint32_t missed_count = 0;
    numbers += first;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t mark = atomic_load_explicit(&slots[i]->mark, memory_order_acquire);
        numbers[i] = match_short(slots[i], mark, keys[i], sizes[i]);
        missed[missed_count] = i;
        missed_count += (numbers[i] == TOKEN_MAP_UNKNOWN) & (sizes[i] > 0);
    }
    for (uint32_t i = 0; i < missed_count; i++)
        __builtin_prefetch(slots[missed[i]] + 2);
    for (uint32_t i = 0; i < missed_count; i++)
        numbers[missed[i]] = find_short(&table, keys[missed[i]], sizes[missed[i]]);
    return long_count;
}

/* Gives up to BATCH long tokens their numbers. */
static void find_longs(const struct token_map *map, const struct tokenizer *tokenizer,
                       const uint32_t *longs, uint32_t count, uint32_t *numbers)
{
    struct bytes tokens[BATCH];
    uint64_t hashes[BATCH];
    struct candidate candidates[BATCH];
    for (uint32_t i = 0; i < count; i++) {
        tokens[i] = tokenizer_token(tokenizer, longs[i]);
        hashes[i] = long_hash(tokens[i]);
    }
    for (uint32_t i = 0; i < count; i++)
        __builtin_prefetch(&map->slots[home(map, hashes[i])]);
    for (uint32_t i = 0; i < count; i++)
        candidates[i] = find_hash(map, hashes[i], tokens[i].size);
    for (uint32_t i = 0; i < count; i++) {
        __builtin_prefetch(map->long_text + candidates[i].place);
        __builtin_prefetch(map->long_text + candidates[i].place + tokens[i].size - 1);
    }
    for (uint32_t i = 0; i < count; i++)
        numbers[longs[i]] = confirm(map, candidates[i], tokens[i]);
}

static uint32_t list_unknown(const uint32_t *numbers, uint32_t count, uint32_t *unknown)
{
    uint32_t unknown_count = 0;
    for (uint32_t i = 0; i < count; i++) {
        unknown[unknown_count] = i;
        unknown_count += numbers[i] == TOKEN_MAP_UNKNOWN;
    }
    return unknown_count;
}

uint32_t token_map_list_unknown(const uint32_t *numbers, uint32_t count, uint32_t *unknown)
{
    return WIDE_OR(token_map_list_unknown_wide, list_unknown)(numbers, count, unknown);
}

uint32_t token_map_find_all(const struct token_map *map, const struct tokenizer *tokenizer,
                            uint32_t *numbers, uint32_t *unknown)
{
    uint32_t *longs = unknown; /* until they have been found */
    uint32_t long_count = 0;
    for (uint32_t first = 0; first < tokenizer->count; first += BATCH)
        long_count += WIDE_OR(token_map_find_shorts_wide, find_shorts)(map, tokenizer, first,
                                                                       numbers, longs + long_count);
    for (uint32_t first = 0; first < long_count; first += BATCH)
        find_longs(map, tokenizer, longs + first, batch_size(long_count - first), numbers);
    return token_map_list_unknown(numbers, tokenizer->count, unknown);
}
