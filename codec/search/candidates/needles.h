/* A multiple-string matcher that reports every occurrence, overlapping ones too.
 *
 * A vector filter on the last three bytes of each string finds where one may end, and a hash table
 * on more of its last bytes tells which. For up to three strings that is ten times as fast as
 * regex/trie.h, which gives the leftmost longest match and stays fast when strings end alike.
 */
#ifndef CODEC_SEARCH_CANDIDATES_NEEDLES_H
#define CODEC_SEARCH_CANDIDATES_NEEDLES_H

#include "codec/buffer.h"

struct needles;

/* Borrows the strings' bytes. Empty strings are never found. */
int needles_create(const struct bytes *strings, size_t count, struct needles **needles);
void needles_destroy(struct needles *needles);

/* Calls `found` with a string's index and offset, in order of where occurrences end. A result other
 * than 0 ends the search and is returned. */
int needles_find(const struct needles *needles, struct bytes text,
                 int (*found)(void *context, size_t index, size_t offset), void *context);

#endif
