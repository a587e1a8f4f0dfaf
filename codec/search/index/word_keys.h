/* The keys of an index of words.
 *
 * A word here is a whole run of three or more letters (spelled_keys.h) in a token of the
 * vocabulary, such as "page" in "free_page2". Tokens share their words, so there are far fewer of
 * those to list. A search finds its tokens in the vocabulary, and asks for one word of each.
 */
#ifndef CODEC_SEARCH_INDEX_WORD_KEYS_H
#define CODEC_SEARCH_INDEX_WORD_KEYS_H

#include "codec/search/index/spelled_keys.h"

enum {
    WORD_SIZE_MIN = 3,
    WORD_KEY_FIRST = KEY_LONG_FIRST,
    WORD_KEY_BITS = 20,
};

/* Takes the next word from the rest of a token. False if it has no more. */
static inline bool word_next(struct bytes *rest, struct bytes *word)
{
    for (size_t start = 0, end = 0; end < rest->size; start = ++end) {
        while (end < rest->size && spelled_is_letter(rest->data[end]))
            end++;
        if (end - start < WORD_SIZE_MIN)
            continue;
        *word = (struct bytes){rest->data + start, end - start};
        *rest = (struct bytes){rest->data + end, rest->size - end};
        return true;
    }
    return false;
}

static inline uint32_t word_key(struct bytes word)
{
    uint32_t hash = 0;
    for (size_t i = 0; i < word.size; i++)
        hash = (hash + word.data[i]) * 0x9e3779b1U;
    return WORD_KEY_FIRST + (hash >> (32 - WORD_KEY_BITS));
}

#endif
