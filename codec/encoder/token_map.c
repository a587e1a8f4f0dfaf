/* Adds tokens to a token map, and makes room for them. */
#include "codec/encoder/token_map_table.h"

#include "codec/pages.h"

#include <errno.h>

enum {
    BITS_MIN = 12
};

uint64_t token_map_hash(struct bytes token)
{
    if (token.size > SHORT_MAX)
        return long_hash(token);
    return mix(short_hash(short_key(token.data, token.size)), token.size) * tail_spread;
}

static void insert(struct token_map *map, struct key key, uint32_t mark)
{
    size_t index = home(map, mark >> SIZE_SHIFT > SHORT_MAX ? key.head : short_hash(key));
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
    struct key key = token.size > SHORT_MAX ? (struct key){long_hash(token), place}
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
