/* Finds the words in plain bytes, as grep -w defines them.
 *
 * A word is a run of characters that are no separators to the tokenizer. It differs from a token
 * only where it holds CJK characters, each of which is a token of its own. Bytes are classified 64
 * at a time, so that finding a word's end takes no branch.
 */
#ifndef CODEC_SEARCH_WORDS_SPLIT_H
#define CODEC_SEARCH_WORDS_SPLIT_H

#include "codec/search/matcher.h"

struct split {
    struct bytes text;
    size_t start, end; /* of the bytes that were classified last */
    uint64_t edges;    /* those among them at which a word starts or ends, and that are to come */
    bool in_word;      /* at `end` */
};

/* `from` is no place inside a character. */
static inline struct split split_from(struct bytes text, size_t from)
{
    return (struct split){.text = text, .end = from};
}

/* Classifies on until it meets an edge. False at the end of the text. */
bool split_refill(struct split *split);

/* The text's size if there is none. */
static inline size_t split_next_edge(struct split *split)
{
    if (!split->edges && !split_refill(split))
        return split->text.size;
    size_t edge = split->start + (size_t)__builtin_ctzll(split->edges);
    split->edges &= split->edges - 1;
    return edge;
}

/* After the last word, gives an empty span at the text's end and returns false. */
static inline bool split_next(struct split *split, struct span *word)
{
    word->start = split_next_edge(split);
    word->end = split_next_edge(split);
    return word->start < word->end;
}

static inline struct bytes split_text(const struct split *split, struct span word)
{
    return (struct bytes){split->text.data + word.start, word.end - word.start};
}

#endif
