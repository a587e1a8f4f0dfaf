/* Cuts plain bytes into runs, and runs into words.
 *
 * A run is as many letters, digits, underscores, combining marks and invisible joiners as stand
 * together. Most runs are one word and one token. But each CJK character is a word, and so is a
 * string of other letters between them; a mark belongs to the word before it; and an invisible
 * joiner belongs to none. Bytes are classified 64 at a time, so a run's end takes no branch.
 */
#ifndef CODEC_SEARCH_WORDS_SPLIT_H
#define CODEC_SEARCH_WORDS_SPLIT_H

#include "codec/search/matcher.h"
#include "codec/search/normal.h"

enum {
    IN_RUN = CHARACTER_WORD | CHARACTER_CJK | CHARACTER_MARK | CHARACTER_INVISIBLE
};

struct split {
    struct bytes text;
    size_t start, end; /* of the bytes that were classified last */
    uint64_t edges;    /* those among them at which a run starts or ends, and that are to come */
    bool in_run;       /* at `end` */
    size_t mixed_end;  /* a run that starts here or later, and has been given, is one word */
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

/* After the last run, gives an empty span at the text's end and returns false. */
static inline bool split_next(struct split *split, struct span *run)
{
    run->start = split_next_edge(split);
    run->end = split_next_edge(split);
    return run->start < run->end;
}

static inline struct bytes span_text(struct bytes text, struct span span)
{
    return (struct bytes){text.data + span.start, span.end - span.start};
}

/* Zeroed, it stands before the first word. */
struct run_word {
    struct span span;
    bool cjk;
};

/* Moves on to the next word of a run. False if there is none. */
bool run_next_word(struct bytes run, struct run_word *word);

/* Starts to read a word as it is compared. Folding also drops the underscores around it. */
static inline void word_normalize(struct normalizer *normalizer, struct bytes word, bool fold)
{
    struct span bare = {0, word.size};
    while (fold && bare.start < bare.end && word.data[bare.start] == '_')
        bare.start++;
    while (fold && bare.start < bare.end && word.data[bare.end - 1] == '_')
        bare.end--;
    normalizer_start(normalizer, bare.start < bare.end ? span_text(word, bare) : word, fold);
}

#endif
