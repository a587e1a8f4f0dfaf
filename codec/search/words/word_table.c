#include "codec/search/words/word_table.h"

#include "codec/error.h"
#include "codec/search/fold.h"

#include <stdlib.h>
#include <string.h>

static inline uint32_t read_folded(struct bytes word, size_t *at)
{
    uint32_t character;
    *at += character_decode(word.data + *at, word.size - *at, &character);
    return fold_code_point(character);
}

static uint32_t hash_folded(struct bytes word)
{
    uint64_t hash = 0;
    for (size_t at = 0; at < word.size;)
        hash = (hash + read_folded(word, &at)) * 0x9e3779b97f4a7c15; /* 2^64 / golden ratio */
    return (uint32_t)(hash >> 32);
}

static bool entry_equals(const struct word_table_entry *entry, struct bytes word)
{
    if (entry->word.size == word.size && !memcmp(entry->word.data, word.data, word.size))
        return true;
    if (!entry->ignore_case)
        return false;
    size_t own = 0, other = 0;
    while (own < entry->word.size && other < word.size)
        if (read_folded(entry->word, &own) != read_folded(word, &other))
            return false;
    return own == entry->word.size && other == word.size;
}

/* Puts an entry in a free place, or merges it into its twin. */
static void place(struct word_table *table, const struct word_table_entry *entry)
{
    for (size_t i = entry->hash;; i++) {
        struct word_table_entry *held = &table->entries[i & (table->capacity - 1)];
        if (!held->word.size) {
            *held = *entry;
            table->count++;
            return;
        }
        if (held->hash == entry->hash && held->ignore_case == entry->ignore_case &&
            entry_equals(held, entry->word)) {
            held->role.mask |= entry->role.mask;
            held->role.stopword |= entry->role.stopword;
            return;
        }
    }
}

static int grow(struct word_table *table)
{
    struct word_table_entry *old = table->entries;
    size_t old_capacity = table->capacity, capacity = old_capacity ? 2 * old_capacity : 256;
    struct word_table_entry *entries = calloc(capacity, sizeof *entries);
    if (!entries)
        return -ENOMEM;
    table->entries = entries;
    table->capacity = capacity;
    table->count = 0;
    for (size_t i = 0; i < old_capacity; i++)
        if (old[i].word.size)
            place(table, &old[i]);
    free(old);
    return 0;
}

static void allow_start(struct word_table *table, struct bytes word, bool ignore_case)
{
    uint32_t first, variants[FOLD_VARIANTS_MAX];
    character_decode(word.data, word.size, &first);
    table->may_start[word.data[0]] = true;
    for (size_t i = ignore_case ? fold_variants(first, variants) : 0; i-- > 0;) {
        uint8_t encoded[CHARACTER_SIZE_MAX];
        character_encode(variants[i], encoded);
        table->may_start[encoded[0]] = true;
    }
}

int word_table_add(struct word_table *table, struct bytes word, bool ignore_case,
                   struct word_role role)
{
    if (2 * table->count >= table->capacity && grow(table))
        return -ENOMEM;
    place(table, &(struct word_table_entry){word, hash_folded(word), ignore_case, role});
    allow_start(table, word, ignore_case);
    return 0;
}

struct word_role word_table_find(const struct word_table *table, struct bytes word)
{
    struct word_role role = {0};
    if (!table->may_start[word.data[0]])
        return role;
    uint32_t hash = hash_folded(word);
    for (size_t i = hash;; i++) {
        const struct word_table_entry *entry = &table->entries[i & (table->capacity - 1)];
        if (!entry->word.size)
            return role;
        if (entry->hash == hash && entry_equals(entry, word)) {
            role.mask |= entry->role.mask;
            role.stopword |= entry->role.stopword;
        }
    }
}
