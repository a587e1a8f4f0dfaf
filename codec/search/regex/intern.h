/* Numbers distinct strings of 32-bit words from 0, in order of arrival.
 *
 * A zeroed struct intern is empty. Callers keep it under 2^32 words.
 */
#ifndef CODEC_SEARCH_REGEX_INTERN_H
#define CODEC_SEARCH_REGEX_INTERN_H

#include "codec/buffer.h"

struct intern_entry {
    uint32_t offset, length; /* in `words` */
    uint32_t hash;
};

struct intern {
    uint32_t *words;
    size_t word_count, word_capacity;
    struct intern_entry *entries;
    size_t count, entry_capacity;
    uint32_t *slots; /* open addressing: 0, or an entry's number plus 1 */
    size_t slot_count;
};

void intern_free(struct intern *intern);
/* Forgets every key, keeping the memory. */
void intern_clear(struct intern *intern);

/* Returns 1 if the key is new, 0 if it was known, or -ENOMEM. `length` is above 0. */
int intern_add(struct intern *intern, const uint32_t *key, size_t length, uint32_t *number);
bool intern_has(const struct intern *intern, const uint32_t *key, size_t length);

/* Valid until the next intern_add. */
static inline const uint32_t *intern_key(const struct intern *intern, size_t number)
{
    return intern->words + intern->entries[number].offset;
}

/* Bytes in use. */
static inline size_t intern_size(const struct intern *intern)
{
    return (intern->word_count + 2 * intern->count) * sizeof(uint32_t) +
           intern->count * sizeof(struct intern_entry);
}

#endif
