#include "codec/encoder/lexicon.h"

#include "codec/pages.h"

#include <endian.h>
#include <errno.h>
#include <string.h>

enum {
    BITS_MIN = 12,
    SIZE_SHIFT = 24,
    BATCH = 256, /* tokens whose slots are fetched ahead */
};

static const uint64_t spread = 0x9E3779B97F4A7C15;
static const uint64_t spread_more = 0xD6E8FEB86659FD93;

/* Twelve bytes from offset 12 - n are a mask of the first n. */
static const uint8_t keep_bytes[2 * LEXICON_SHORT_MAX] = {255, 255, 255, 255, 255, 255,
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
    const uint8_t *keep = keep_bytes + LEXICON_SHORT_MAX - size;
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

uint64_t lexicon_hash(struct bytes token)
{
    if (token.size > LEXICON_SHORT_MAX)
        return long_hash(token);
    return mix(short_hash(short_key(token.data, token.size)), token.size) * spread_more;
}

static inline size_t home(const struct lexicon *lexicon, uint64_t hash)
{
    return (size_t)(hash >> (64 - lexicon->bits));
}

static inline size_t next_slot(const struct lexicon *lexicon, size_t index)
{
    return (index + 1) & (((size_t)1 << lexicon->bits) - 1);
}

static void insert(struct lexicon *lexicon, struct key key, uint32_t mark)
{
    size_t index =
        home(lexicon, mark >> SIZE_SHIFT > LEXICON_SHORT_MAX ? key.head : short_hash(key));
    while (atomic_load_explicit(&lexicon->slots[index].mark, memory_order_relaxed))
        index = next_slot(lexicon, index);
    struct lexicon_slot *slot = &lexicon->slots[index];
    slot->head = key.head;
    slot->tail = key.tail;
    atomic_store_explicit(&slot->mark, mark, memory_order_release);
    lexicon->count++;
}

void lexicon_add(struct lexicon *lexicon, struct bytes token, uint32_t place, uint32_t number)
{
    struct key key = token.size > LEXICON_SHORT_MAX ? (struct key){long_hash(token), place}
                                                    : short_key(token.data, token.size);
    insert(lexicon, key, (uint32_t)token.size << SIZE_SHIFT | number);
}

size_t lexicon_room(const struct lexicon *lexicon)
{
    return lexicon->slots ? (size_t)1 << (lexicon->bits - 1) : 0;
}

int lexicon_reserve(struct lexicon *lexicon, size_t count)
{
    if (lexicon->slots && count <= lexicon_room(lexicon))
        return 0;
    struct lexicon larger = {.bits = BITS_MIN, .long_text = lexicon->long_text};
    while ((size_t)1 << (larger.bits - 1) < count)
        larger.bits++;
    larger.slots = pages_map(sizeof *larger.slots << larger.bits);
    if (!larger.slots)
        return -ENOMEM;
    for (size_t i = 0; i < 2 * lexicon_room(lexicon); i++) {
        struct lexicon_slot *slot = &lexicon->slots[i];
        uint32_t mark = atomic_load_explicit(&slot->mark, memory_order_relaxed);
        if (mark)
            insert(&larger, (struct key){slot->head, slot->tail}, mark);
    }
    lexicon_free(lexicon);
    *lexicon = larger;
    return 0;
}

void lexicon_free(struct lexicon *lexicon)
{
    pages_unmap(lexicon->slots, sizeof *lexicon->slots << lexicon->bits);
    *lexicon = (struct lexicon){0};
}

static inline uint32_t find_short(const struct lexicon *lexicon, size_t index, struct key key,
                                  uint32_t size)
{
    for (;; index = next_slot(lexicon, index)) {
        struct lexicon_slot *slot = &lexicon->slots[index];
        uint32_t mark = atomic_load_explicit(&slot->mark, memory_order_acquire);
        if (!mark)
            return LEXICON_UNKNOWN;
        if (!((slot->head ^ key.head) | (slot->tail ^ key.tail) | (mark >> SIZE_SHIFT ^ size)))
            return mark & LEXICON_UNKNOWN;
    }
}

static inline uint32_t find_long(const struct lexicon *lexicon, uint64_t hash, struct bytes token)
{
    for (size_t index = home(lexicon, hash);; index = next_slot(lexicon, index)) {
        struct lexicon_slot *slot = &lexicon->slots[index];
        uint32_t mark = atomic_load_explicit(&slot->mark, memory_order_acquire);
        if (!mark)
            return LEXICON_UNKNOWN;
        if (slot->head == hash && mark >> SIZE_SHIFT == token.size &&
            memcmp(lexicon->long_text + slot->tail, token.data, token.size) == 0)
            return mark & LEXICON_UNKNOWN;
    }
}

uint32_t lexicon_find(const struct lexicon *lexicon, struct bytes token)
{
    if (token.size > LEXICON_SHORT_MAX)
        return find_long(lexicon, long_hash(token), token);
    struct key key = short_key(token.data, token.size);
    return find_short(lexicon, home(lexicon, short_hash(key)), key, (uint32_t)token.size);
}

uint32_t lexicon_find_all(const struct lexicon *lexicon, const struct tokenizer *tokenizer,
                          uint32_t *numbers, uint32_t *unknown)
{
    uint32_t unknown_count = 0;
    for (uint32_t first = 0; first < tokenizer->count; first += BATCH) {
        uint32_t end = tokenizer->count - first > BATCH ? first + BATCH : tokenizer->count;
        for (uint32_t i = first; i < end; i++) {
            struct bytes token = tokenizer_token(tokenizer, i);
            uint64_t hash = token.size > LEXICON_SHORT_MAX
                                ? long_hash(token)
                                : short_hash(short_key(token.data, token.size));
            __builtin_prefetch(&lexicon->slots[home(lexicon, hash)]);
        }
        for (uint32_t i = first; i < end; i++) {
            numbers[i] = lexicon_find(lexicon, tokenizer_token(tokenizer, i));
            unknown[unknown_count] = i;
            unknown_count += numbers[i] == LEXICON_UNKNOWN;
        }
    }
    return unknown_count;
}
