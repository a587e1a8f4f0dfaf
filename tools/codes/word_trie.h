/* The phrases of a dictionary coder: a phrase and the symbol after it lead to a longer phrase. */
#ifndef TOOLS_CODES_WORD_TRIE_H
#define TOOLS_CODES_WORD_TRIE_H

#include <stddef.h>
#include <stdint.h>

#define TRIE_NONE UINT32_MAX

struct word_trie_edge;

/* A zeroed trie is empty. */
struct word_trie {
    struct word_trie_edge *slots;
    size_t slot_count;
    size_t count;
};

/* Leaves the trie empty and usable. */
void word_trie_free(struct word_trie *trie);
/* The longer phrase, or TRIE_NONE. */
uint32_t word_trie_find(const struct word_trie *trie, uint32_t phrase, uint32_t symbol);
/* Adds an edge that is not there yet. */
int word_trie_add(struct word_trie *trie, uint32_t phrase, uint32_t symbol, uint32_t longer);

#endif
