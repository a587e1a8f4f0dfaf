/* An inverted vocabulary: the list of its tokens, and for each entry the phrases that contain it.
 *
 * The first few lookups go through all tokens and phrases instead, which is quicker than building
 * it. It is kept with the vocabulary, and extended as that grows. Any thread may call.
 */
#ifndef CODEC_SEARCH_CANDIDATES_LEXICON_H
#define CODEC_SEARCH_CANDIDATES_LEXICON_H

#include "codec/search/candidates/probe.h"
#include "codec/search/candidates/rank_set.h"
#include "codec/vocab_tables.h"

/* Adds the tokens that pass the probe to a set of this vocabulary. */
int lexicon_add_tokens(const struct vocab *vocab, const struct token_probe *probe,
                       struct rank_set *set);
/* Adds the phrases that hold a member, at any depth. Gives up with -ERANGE, leaving the set
 * incomplete, once its share passes `share_max`. */
int lexicon_add_phrases(const struct vocab *vocab, double share_max, struct rank_set *set);

/* Builds all of it now, if there is memory. Lookups meanwhile wait only for what they need. */
void lexicon_prepare(const struct vocab *vocab);

/* What a walk over codewords wants to know of an entry, in a quarter of its shape's cache. */
enum {
    /* Two counts. One with all its bits set means that many or more. */
    TRAIT_NEWLINES = 15,
    TRAIT_ESCAPE_SHIFT = 4,
    TRAIT_ESCAPES = 7 << TRAIT_ESCAPE_SHIFT,
    /* Holds what grep -w may count as part of a word although it is no word token, such as a CJK
     * character. A word next to it is not certainly a whole word. */
    TRAIT_JOINS_WORDS = 128,
};

/* An entry's number of escapes. Its shape is read only if that is too large for its trait. */
static inline uint32_t trait_escapes(uint8_t trait, const struct vocab_packed_shape *shape)
{
    uint32_t escapes = trait & TRAIT_ESCAPES;
    return escapes < TRAIT_ESCAPES ? escapes >> TRAIT_ESCAPE_SHIFT : shape->escapes;
}

/* The traits of each rank, valid below the universe of any set that the calls above have filled. */
const uint8_t *lexicon_traits(const struct vocab *vocab);
/* The same for ranks below `size`, without such a set. NULL if memory ran out. */
const uint8_t *lexicon_traits_below(const struct vocab *vocab, uint32_t size);

#endif
