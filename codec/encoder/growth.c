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

static bool token_is_due(struct dictionary *dictionary, struct bytes token, bool word,
                         unsigned needed)
{
    struct sightings *sightings = dictionary->sightings;
    if (token.size > TOKEN_SIZE_MAX)
        return false;
    if (word && word_looks_like_id(token))
        return sight(sightings->ids, ID_BITS, token_map_hash(token)) >= ID_SIGHTINGS;
    return needed == 1 || sight(sightings->words, WORD_BITS, token_map_hash(token)) >= needed;
}

uint32_t growth_see_tokens(struct dictionary *dictionary, const struct tokenizer *tokenizer,
                           uint32_t *ranks, uint32_t *unknown, uint32_t count, uint32_t *work)
{
    const struct vocab *vocab = dictionary->vocab;
    if (vocab_size(vocab) == vocab_capacity(vocab))
        return count;
    unsigned needed = vocab_size(vocab) < SMALL_VOCAB ? 1 : 2 * (1 + scarcity(vocab));
    uint32_t due = 0;
    for (uint32_t i = 0; i < count; i++) {
        work[due] = unknown[i];
        due += token_is_due(dictionary, tokenizer_token(tokenizer, unknown[i]),
                            tokenizer_is_word(tokenizer, unknown[i]), needed);
    }
    if (due == 0)
        return count;

    pthread_mutex_lock(&dictionary->admission);
    for (uint32_t i = 0; i < due; i++)
        dictionary_admit_token(dictionary, tokenizer_token(tokenizer, work[i]));
    pthread_mutex_unlock(&dictionary->admission);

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

uint32_t growth_see_pairs(struct dictionary *dictionary, const uint32_t *entries, uint32_t count,
                          uint32_t *work)
{
    const struct vocab *vocab = dictionary->vocab;
    if (vocab_size(vocab) == vocab_capacity(vocab))
        return 0;
    struct dense_code code = vocab_code(vocab);
    unsigned needed[2 * DENSE_CODEWORD_MAX + 1];
    plan_pairs(vocab, needed);
    uint32_t due = 0;
    for (uint32_t first = 0; first + 1 < count; first += BATCH) {
        uint32_t size = count - 1 - first < BATCH ? count - 1 - first : BATCH;
        uint64_t hashes[BATCH];
        uint8_t lengths[BATCH + 1];
        _Atomic uint16_t *counters = dictionary->sightings->pairs;
        for (uint32_t i = 0; i < size; i++)
            hashes[i] = pair_hash(entries + first + i);
        for (uint32_t i = 0; i < size; i++)
            __builtin_prefetch(&counters[hashes[i] >> (64 - PAIR_BITS)], 1);
        for (uint32_t i = 0; i <= size; i++)
            lengths[i] = (uint8_t)dense_short_length(code, entries[first + i]);
        for (uint32_t i = 0; i < size; i++) {
            work[due] = first + i;
            due += sight(counters, PAIR_BITS, hashes[i]) >= needed[lengths[i] + lengths[i + 1]];
        }
    }
    if (due == 0)
        return 0;

    uint32_t uses = 0;
    bool admitted = false;
    uint32_t taken = UINT32_MAX;
    for (uint32_t i = 0; i < due; i++) {
        dictionary_fetch_entry(dictionary, entries[work[i]]);
        dictionary_fetch_entry(dictionary, entries[work[i] + 1]);
    }
    pthread_mutex_lock(&dictionary->admission);
    for (uint32_t i = 0; i < due; i++) {
        /* Of two pairs that overlap, only the first would be used here. */
        if (work[i] == taken)
            continue;
        const uint32_t *pair = entries + work[i];
        admitted |= dictionary_admit_phrase(dictionary, (struct vocab_link){pair[0], pair[1]});
        uses++;
        taken = work[i] + 1;
    }
    pthread_mutex_unlock(&dictionary->admission);
    return admitted ? uses : 0;
}
