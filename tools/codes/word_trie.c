#include "tools/codes/word_trie.h"

#include <errno.h>
#include <stdlib.h>

struct word_trie_edge {
    uint32_t phrase, symbol;
    uint32_t longer_plus_one; /* 0 in a free slot */
};

static struct word_trie_edge *slot_for(const struct word_trie *trie, uint32_t phrase,
                                       uint32_t symbol)
{
    /* Fibonacci hashing: the multiplier is 2^64 over the golden ratio. */
    uint64_t hash = ((uint64_t)phrase << 32 | symbol) * 0x9e3779b97f4a7c15U;
    for (size_t at = (size_t)(hash >> (64 - __builtin_ctzll(trie->slot_count)));; at++) {
        struct word_trie_edge *edge = &trie->slots[at & (trie->slot_count - 1)];
        if (!edge->longer_plus_one || (edge->phrase == phrase && edge->symbol == symbol))
            return edge;
    }
}

static int grow(struct word_trie *trie)
{
    struct word_trie larger = {NULL, trie->slot_count ? trie->slot_count * 4 : 1024, trie->count};
    larger.slots = calloc(larger.slot_count, sizeof *larger.slots);
    if (!larger.slots)
        return -ENOMEM;
    for (size_t i = 0; i < trie->slot_count; i++) {
        struct word_trie_edge edge = trie->slots[i];
        if (edge.longer_plus_one)
            *slot_for(&larger, edge.phrase, edge.symbol) = edge;
    }
    free(trie->slots);
    *trie = larger;
    return 0;
}

void word_trie_free(struct word_trie *trie)
{
    free(trie->slots);
    *trie = (struct word_trie){0};
}

uint32_t word_trie_find(const struct word_trie *trie, uint32_t phrase, uint32_t symbol)
{
    return trie->count ? slot_for(trie, phrase, symbol)->longer_plus_one - 1 : TRIE_NONE;
}

int word_trie_add(struct word_trie *trie, uint32_t phrase, uint32_t symbol, uint32_t longer)
{
    if (trie->count >= trie->slot_count / 2 && grow(trie))
        return -ENOMEM;
    *slot_for(trie, phrase, symbol) = (struct word_trie_edge){phrase, symbol, longer + 1};
    trie->count++;
    return 0;
}
