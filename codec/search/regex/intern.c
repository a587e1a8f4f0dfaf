#include "codec/search/regex/intern.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

void intern_free(struct intern *intern)
{
    free(intern->words);
    free(intern->entries);
    free(intern->slots);
    *intern = (struct intern){0};
}

void intern_clear(struct intern *intern)
{
    /* The slots are given up, or a table that was once large would be slow to clear for ever. */
    free(intern->slots);
    intern->slots = NULL;
    intern->slot_count = intern->count = intern->word_count = 0;
}

static uint32_t hash_key(const uint32_t *key, size_t length)
{
    return (uint32_t)XXH3_64bits(key, length * sizeof *key);
}

/* The key's slot, or the free one where it belongs. */
static uint32_t *find_slot(const struct intern *intern, const uint32_t *key, size_t length,
                           uint32_t hash)
{
    for (size_t i = hash;; i++) {
        uint32_t *slot = &intern->slots[i & (intern->slot_count - 1)];
        if (*slot == 0)
            return slot;
        const struct intern_entry *entry = &intern->entries[*slot - 1];
        if (entry->hash == hash && entry->length == length &&
            memcmp(intern->words + entry->offset, key, length * sizeof *key) == 0)
            return slot;
    }
}

static int grow_slots(struct intern *intern)
{
    size_t slot_count = intern->slot_count ? 2 * intern->slot_count : 64;
    uint32_t *slots = calloc(slot_count, sizeof *slots);
    if (!slots)
        return -ENOMEM;
    for (uint32_t number = 0; number < intern->count; number++) {
        size_t i = intern->entries[number].hash;
        while (slots[i & (slot_count - 1)])
            i++;
        slots[i & (slot_count - 1)] = number + 1;
    }
    free(intern->slots);
    intern->slots = slots;
    intern->slot_count = slot_count;
    return 0;
}

int intern_add(struct intern *intern, const uint32_t *key, size_t length, uint32_t *number)
{
    if (2 * intern->count >= intern->slot_count && grow_slots(intern))
        return -ENOMEM;
    uint32_t hash = hash_key(key, length);
    uint32_t *slot = find_slot(intern, key, length, hash);
    if (*slot) {
        *number = *slot - 1;
        return 0;
    }
    if (array_reserve(&intern->words, &intern->word_capacity, intern->word_count + length,
                      sizeof *key) ||
        array_reserve(&intern->entries, &intern->entry_capacity, intern->count + 1,
                      sizeof *intern->entries))
        return -ENOMEM;
    memcpy(intern->words + intern->word_count, key, length * sizeof *key);
    intern->entries[intern->count] =
        (struct intern_entry){(uint32_t)intern->word_count, (uint32_t)length, hash};
    intern->word_count += length;
    *number = (uint32_t)intern->count++;
    *slot = *number + 1;
    return 1;
}

bool intern_has(const struct intern *intern, const uint32_t *key, size_t length)
{
    return intern->count > 0 && *find_slot(intern, key, length, hash_key(key, length)) != 0;
}
