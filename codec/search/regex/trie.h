/* A multiple-string matcher that gives the leftmost longest match, with or without case.
 *
 * A filter on the first few bytes rules out most places. At the others, a trie whose edges lie in
 * one hash table is walked, so the cost hardly depends on the strings: for 20,000 URLs that end
 * alike it is 35 times as fast as candidates/needles.h, which compares them one by one.
 */
#ifndef CODEC_SEARCH_REGEX_TRIE_H
#define CODEC_SEARCH_REGEX_TRIE_H

#include "codec/search/matcher.h"
#include "codec/search/regex/cost.h"

/* A walk may start at every byte of the text, so this bounds the cost for each. */
enum {
    TRIE_STRING_MAX = 256
};

struct literal_trie;

/* `strings` holds one to a line. With `ignore_case` they must be valid UTF-8. */
int trie_create(struct bytes strings, bool ignore_case, struct literal_trie **trie);
void trie_destroy(struct literal_trie *trie);

/* Finds the longest string that starts at `start` and ends no later than `limit`. */
bool trie_longest(const struct literal_trie *trie, struct bytes text, size_t start, size_t limit,
                  size_t *end);
/* Finds the longest of the leftmost strings at or after `from`. Returns 1, 0 or -ECANCELED. */
int trie_search(const struct literal_trie *trie, struct effort *effort, struct bytes text,
                size_t from, struct span *match);

#endif
