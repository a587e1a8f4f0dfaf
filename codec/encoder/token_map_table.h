/* How tokens lie in the slots of a token map: what adding and the two ways of finding share. */
#ifndef CODEC_ENCODER_TOKEN_MAP_TABLE_H
#define CODEC_ENCODER_TOKEN_MAP_TABLE_H

#include "codec/encoder/token_map.h"

#include <endian.h>
#include <string.h>

enum {
    SHORT_MAX = 12,  /* the bytes of a token that fit in its slot */
    SIZE_SHIFT = 24, /* in a mark */
    BATCH = 512,     /* tokens whose cache misses overlap */
};

struct token_map_slot {
    _Atomic uint64_t head; /* the first eight bytes, or the hash of a long token */
    _Atomic uint32_t tail; /* the next four bytes, or a long token's place with its owner */
    _Atomic uint32_t mark; /* size << SIZE_SHIFT | number; written last; 0 in an empty slot */
};

struct key {
    uint64_t head;
    uint32_t tail;
};

static const uint64_t head_spread = 0x9E3779B97F4A7C15;
static const uint64_t tail_spread = 0xD6E8FEB86659FD93;

static inline uint32_t batch_size(uint32_t left)
{
    return left < BATCH ? left : BATCH;
}

static inline uint64_t load64(const uint8_t *bytes)
{
    uint64_t value;
    memcpy(&value, bytes, sizeof value);
    return le64toh(value);
}

static inline struct key short_key(const uint8_t *text, size_t size)
{
    /* The bytes from offset SHORT_MAX - n are a mask of the first n. */
    static const uint8_t masks[SHORT_MAX + 16] = {255, 255, 255, 255, 255, 255,
                                                  255, 255, 255, 255, 255, 255};
    const uint8_t *keep = masks + SHORT_MAX - size;
    return (struct key){load64(text) & load64(keep),
                        (uint32_t)(load64(text + 8) & load64(keep + 8))};
}

static inline uint64_t short_hash(struct key key)
{
    return key.head * head_spread + key.tail * tail_spread;
}

static inline uint64_t mix(uint64_t hash, uint64_t more)
{
    hash = (hash ^ more) * head_spread;
    return hash ^ hash >> 29;
}

/* Four stretches of eight bytes, which may overlap, cover nearly every long token. So the code
 * that reads one need not branch on its size. These are the offsets of the middle two. */
static inline size_t second_stretch(size_t size)
{
    return size < 16 ? size - 8 : 8;
}

static inline size_t third_stretch(size_t size)
{
    return size - 8 - second_stretch(size);
}

static inline uint64_t long_hash(struct bytes token)
{
    uint64_t hash = mix(token.size * tail_spread, load64(token.data));
    hash = mix(hash, load64(token.data + second_stretch(token.size)));
    for (size_t at = 16; at + 16 < token.size; at += 8)
        hash = mix(hash, load64(token.data + at));
    hash = mix(hash, load64(token.data + third_stretch(token.size)));
    return (hash ^ load64(token.data + token.size - 8)) * tail_spread;
}

/* The first slot to probe. */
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

/* Gives the short ones among up to BATCH tokens from `first` their numbers. Appends the indexes of
 * the long ones to `longs`, and returns how many those are. */
uint32_t token_map_find_shorts_wide(const struct token_map *map, const struct tokenizer *tokenizer,
                                    uint32_t first, uint32_t *numbers, uint32_t *longs);
uint32_t token_map_list_unknown_wide(const uint32_t *numbers, uint32_t count, uint32_t *unknown);

#endif
