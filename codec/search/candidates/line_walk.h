/* Finds the ends of a line among the codewords of an excerpt's block, without decoding them. */
#ifndef CODEC_SEARCH_CANDIDATES_LINE_WALK_H
#define CODEC_SEARCH_CANDIDATES_LINE_WALK_H

#include "codec/search/candidates/excerpt.h"
#include "codec/search/candidates/lexicon.h"

/* Of the codeword whose stopper is at `end`. A rank that the vocabulary lacks stops every walk, and
 * excerpt_choose then finds the damage. */
static inline unsigned line_walk_traits(const struct excerpt *excerpt, size_t end)
{
    uint32_t rank = codeword_rank_at(excerpt->code, excerpt->block->payload.data, end);
    return rank < excerpt->vocab_size ? excerpt->traits[rank] : TRAIT_NEWLINES | TRAIT_JOINS_WORDS;
}

/* Finds the last codeword with a newline that lies before `*start`, and moves to its start. If
 * there is none, moves to the start of the block and returns false. */
static inline bool line_walk_back(const struct excerpt *excerpt, size_t *start)
{
    bool found = false;
    size_t at = *start;
    while (at > 0 && !found) {
        found = line_walk_traits(excerpt, at - 1) & TRAIT_NEWLINES;
        at = codeword_start(excerpt->code, excerpt->block->payload.data, at - 1);
    }
    *start = at;
    return found;
}

/* The stopper of the first codeword with a newline after `end`, or the size of the block. */
static inline size_t line_walk_on(const struct excerpt *excerpt, size_t end)
{
    struct bytes codewords = excerpt->block->payload;
    while (end + 1 < codewords.size) {
        end = codeword_end(excerpt->code, codewords, end + 1);
        if (line_walk_traits(excerpt, end) & TRAIT_NEWLINES)
            return end;
    }
    return codewords.size;
}

/* The newlines of one of the chosen codewords. */
static inline size_t line_walk_newlines(const struct excerpt *excerpt, size_t index)
{
    uint32_t rank = excerpt->ranks[index];
    unsigned newlines = excerpt->traits[rank] & TRAIT_NEWLINES;
    return newlines < TRAIT_NEWLINES ? newlines : excerpt->tables->shapes[rank].newlines;
}

#endif
