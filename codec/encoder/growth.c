#include "codec/encoder/growth.h"

#include "codec/encoder/ids.h"
#include "codec/pages.h"
#include "codec/vocab_build.h"

#include <errno.h>

enum {
    PAIR_BITS = 22,
    WORD_BITS = 20,
    ID_BITS = 12, /* so small that only an id that recurs soon is remembered */
    /* A counter is a tag from the hash, and below it a count. */
    COUNT_BITS = 4,
    COUNT_MAX = (1 << COUNT_BITS) - 1,
    /* Until it has this many entries, a vocabulary takes a word at first sight. */
    SMALL_VOCAB = 1 << 16,
    ID_SIGHTINGS = 12,
    BATCH = 256, /* candidates whose cache misses overlap */
};

struct sightings {
    _Atomic uint16_t pairs[1 << PAIR_BITS];
    _Atomic uint16_t words[1 << WORD_BITS];
    _Atomic uint16_t ids[1 << ID_BITS];
};

int sightings_create(struct sightings **sightings)
{
    *sightings = pages_map(sizeof **sightings);
    return *sightings ? 0 : -ENOMEM;
}

void sightings_destroy(struct sightings *sightings)
{
    pages_unmap(sightings, sizeof *sightings);
}

/* Counts a sighting, and returns how many there have been, or 0 if the counter belongs to another
 * candidate. That one loses a count, and its place when it has no more. */
static inline unsigned sight(_Atomic uint16_t *counters, unsigned bits, uint64_t hash)
{
    _Atomic uint16_t *counter = &counters[hash >> (64 - bits)];
    unsigned tag = (uint16_t)(hash >> (48 - bits)) & ~(unsigned)COUNT_MAX;
    unsigned old = atomic_load_explicit(counter, memory_order_relaxed);
    unsigned count = old & COUNT_MAX;
    unsigned own = -(unsigned)((old ^ tag) <= COUNT_MAX);
    unsigned held = ~own & -(unsigned)(count > 1);
    unsigned seen = ((count & own) + (count < COUNT_MAX || !own)) & ~held;
    atomic_store_explicit(counter, (uint16_t)(((tag | seen) & ~held) | ((old - 1) & held)),
                          memory_order_relaxed);
    return seen;
}

/* From 0 to 3: the fuller the vocabulary, the more sightings a place in it takes. */
static unsigned scarcity(const struct vocab *vocab)
{
    return vocab_size(vocab) / (vocab_capacity(vocab) / 4 + 1);
}

static uint32_t batch_size(uint32_t left)
{
    return left < BATCH ? left : BATCH;
}

/* Counts up to BATCH tokens, lists the indexes of those that are due, and returns their number. */
static uint32_t list_due_tokens(struct sightings *sightings, const struct tokenizer *tokenizer,
                                const uint32_t *indexes, uint32_t count, unsigned needed,
                                uint32_t *due)
{
    uint64_t hashes[BATCH];
    for (uint32_t i = 0; i < count; i++) {
        hashes[i] = token_map_hash(tokenizer_token(tokenizer, indexes[i]));
        __builtin_prefetch(&sightings->words[hashes[i] >> (64 - WORD_BITS)], 1);
    }
    uint32_t due_count = 0;
    for (uint32_t i = 0; i < count; i++) {
        struct bytes token = tokenizer_token(tokenizer, indexes[i]);
        if (token.size > TOKEN_SIZE_MAX)
            continue;
        due[due_count] = indexes[i];
        if (tokenizer_is_word(tokenizer, indexes[i]) && word_looks_like_id(token))
            due_count += sight(sightings->ids, ID_BITS, hashes[i]) >= ID_SIGHTINGS;
        else
            due_count += needed == 1 || sight(sightings->words, WORD_BITS, hashes[i]) >= needed;
    }
    return due_count;
}

uint32_t growth_see_tokens(struct dictionary *dictionary, const struct tokenizer *tokenizer,
                           uint32_t *ranks, uint32_t *unknown, uint32_t count, uint32_t *work)
{
    const struct vocab *vocab = dictionary->vocab;
    if (vocab_size(vocab) == vocab_capacity(vocab))
        return count;
    unsigned needed = vocab_size(vocab) < SMALL_VOCAB ? 1 : 2 * (1 + scarcity(vocab));
    uint32_t due = 0;
    for (uint32_t first = 0; first < count; first += BATCH)
        due += list_due_tokens(dictionary->sightings, tokenizer, unknown + first,
                               batch_size(count - first), needed, work + due);
    if (due == 0)
        return count;

    dictionary_admit_tokens(dictionary, tokenizer, work, due);
    uint32_t left = 0;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t index = unknown[i];
        ranks[index] = token_map_find(&dictionary->map, tokenizer_token(tokenizer, index));
        unknown[left] = index;
        left += ranks[index] == TOKEN_MAP_UNKNOWN;
    }
    return left;
}

static inline uint64_t pair_hash(const uint32_t *pair)
{
    uint64_t hash = ((uint64_t)pair[0] << 32 | pair[1]) * 0x9E3779B97F4A7C15;
    return (hash ^ hash >> 32) * 0xD6E8FEB86659FD93;
}

/* The sightings that a pair needs, by the bytes that its two codewords take. A phrase that saves
 * nothing is still a step towards a longer one. */
static void plan_pairs(const struct vocab *vocab, unsigned needed[2 * DENSE_CODEWORD_MAX + 1])
{
    static const unsigned by_saving[] = {12, 6, 4, 3, 3, 3};
    unsigned length = dense_short_length(vocab_code(vocab), vocab_size(vocab));
    for (unsigned bytes = 0; bytes <= 2 * DENSE_CODEWORD_MAX; bytes++) {
        unsigned sightings = bytes < length ? 0 : by_saving[bytes - length];
        sightings += sightings * scarcity(vocab) / 2;
        needed[bytes] = !sightings ? UINT32_MAX : sightings < COUNT_MAX ? sightings : COUNT_MAX;
    }
}

/* Counts up to BATCH pairs from the one at `first`, lists those that are due, and returns their
 * number. */
static uint32_t list_due_pairs(const struct dictionary *dictionary, const uint32_t *entries,
                               uint32_t first, uint32_t count, uint32_t *due)
{
    struct dense_code code = vocab_code(dictionary->vocab);
    unsigned needed[2 * DENSE_CODEWORD_MAX + 1];
    plan_pairs(dictionary->vocab, needed);
    _Atomic uint16_t *counters = dictionary->sightings->pairs;
    uint64_t hashes[BATCH];
    uint8_t lengths[BATCH + 1];
    lengths[0] = (uint8_t)dense_short_length(code, entries[first]);
    for (uint32_t i = 0; i < count; i++) {
        hashes[i] = pair_hash(entries + first + i);
        __builtin_prefetch(&counters[hashes[i] >> (64 - PAIR_BITS)], 1);
        lengths[i + 1] = (uint8_t)dense_short_length(code, entries[first + i + 1]);
    }
    uint32_t due_count = 0;
    for (uint32_t i = 0; i < count; i++) {
        due[due_count] = first + i;
        due_count += sight(counters, PAIR_BITS, hashes[i]) >= needed[lengths[i] + lengths[i + 1]];
    }
    return due_count;
}

/* Of two pairs that overlap, only the first would be used. Returns how many are left. */
static uint32_t drop_overlaps(uint32_t *due, uint32_t count)
{
    uint32_t kept = 0;
    uint32_t taken = UINT32_MAX;
    for (uint32_t i = 0; i < count; i++) {
        if (due[i] == taken)
            continue;
        taken = due[i] + 1;
        due[kept++] = due[i];
    }
    return kept;
}

uint32_t growth_see_pairs(struct dictionary *dictionary, const uint32_t *entries, uint32_t count,
                          uint32_t *work)
{
    if (vocab_size(dictionary->vocab) == vocab_capacity(dictionary->vocab))
        return 0;
    uint32_t due = 0;
    for (uint32_t first = 0; first + 1 < count; first += BATCH)
        due +=
            list_due_pairs(dictionary, entries, first, batch_size(count - 1 - first), work + due);
    due = drop_overlaps(work, due);
    return due > 0 && dictionary_admit_phrases(dictionary, entries, work, due) ? due : 0;
}
