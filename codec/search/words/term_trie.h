/* A set of strings in normal form, as a trie whose edges lie in one open-addressed hash table.
 *
 * It holds a pattern's plain words, or its stopwords. A string may be followed through it a word at
 * a time, which is how a term of several Chinese characters is found.
 */
#ifndef CODEC_SEARCH_WORDS_TERM_TRIE_H
#define CODEC_SEARCH_WORDS_TERM_TRIE_H

#include "codec/buffer.h"

/* Zeroed, it is the root. */
struct term_trie_place {
    uint32_t node;
    uint64_t mask; /* of the strings that end here */
};

/* Empty when zeroed; set the two options before adding. Its owner frees `edges`. */
struct term_trie {
    bool ignore_case, fold;
    struct term_trie_edge *edges;
    size_t count, capacity;
    bool may_start[256]; /* by the low byte of a string's first character, in any case */
};

/* Adds the words of a run as one string. */
int term_trie_add_run(struct term_trie *trie, struct bytes run, uint64_t mask);

/* Goes on by one word. False if no string does. */
bool term_trie_follow(const struct term_trie *trie, struct bytes word,
                      struct term_trie_place *place);
/* The mask of the string that equals a run, or 0. */
uint64_t term_trie_find_run(const struct term_trie *trie, struct bytes run);

/* The same for a word, which is not empty. Most words are ruled out by their first byte. */
static inline uint64_t term_trie_find_word(const struct term_trie *trie, struct bytes word)
{
    struct term_trie_place place = {0};
    if (word.data[0] < 0x80 && !trie->may_start[word.data[0]] &&
        (word.size == 1 || word.data[1] < 0xcc) && word.data[0] != '_')
        return 0;
    return term_trie_follow(trie, word, &place) ? place.mask : 0;
}

#endif
