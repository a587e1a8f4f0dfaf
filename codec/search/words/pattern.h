/* The phrases of a search by words, compiled. Immutable once made, and shared by threads.
 *
 * Each place in a phrase is a slot, and has one bit in the masks that describe words. A slot
 * usually holds one element. All phrases of a single element share one slot, which lets a list of
 * words be much longer than a phrase.
 */
#ifndef CODEC_SEARCH_WORDS_PATTERN_H
#define CODEC_SEARCH_WORDS_PATTERN_H

#include "codec/search/words/element.h"
#include "codec/search/words/term_trie.h"

/* What a word of the text is to a pattern. */
struct word_role {
    uint64_t mask; /* the slots that it fills */
    bool stopword;
};

struct word_phrase {
    uint32_t first_slot, length;
};

struct slotted_element {
    uint32_t slot;
    struct bytes word;         /* a plain word, to be matched without errors */
    struct element *automaton; /* anything else */
    uint32_t crossings;        /* how many runs it can match besides the first */
    bool alone;                /* in its phrase */
    /* The automaton's, copied so that a long list of elements is sifted within the cache. */
    uint64_t characters;
    uint32_t strays;
};

struct pattern {
    struct word_phrase phrases[WORDS_PHRASE_MAX];
    size_t phrase_count;
    uint32_t slot_count;
    uint32_t word_errors, near;
    uint32_t reach;     /* how many runs a match can hold besides its first */
    uint32_t crossings; /* the most of any element */
    uint32_t quorum;    /* the fewest words of a match that fill a slot */
    bool ignore_case, fold;
    bool spans_lines; /* a match may: it is a phrase, has CJK characters, or is folded */
    enum words_strategy strategy;

    struct slotted_element *elements; /* the automata first */
    size_t element_count, automaton_count;
    struct term_trie words, stopwords; /* the first has the plain elements */
    struct buffer text;                /* what the words point into */
};

static inline uint64_t low_bits(uint32_t count)
{
    return count < 64 ? ((uint64_t)1 << count) - 1 : UINT64_MAX;
}

/* Takes the arguments of words_finder_create. */
int pattern_create(struct bytes patterns, const struct words_options *options,
                   struct pattern **pattern, struct error *error);
/* One phrase, in `part` of a line whose other text appears only in errors. -ENODATA if the phrase
 * holds nothing but stopwords or, with `fixed`, punctuation. */
int pattern_create_within(struct bytes line, struct span part, const struct words_options *options,
                          struct pattern **pattern, struct error *error);
void pattern_destroy(struct pattern *pattern);

/* For a word that is adjacent to no other, and not empty. A stopword fills no slot. */
struct word_role pattern_role(const struct pattern *pattern, struct bytes word);

/* Where the last word of a run that is no stopword ends: 0 if there is none, and without stopwords,
 * the run's size. A stopword of several CJK characters must be the whole run. */
size_t pattern_counted_end(const struct pattern *pattern, struct bytes run);

/* The cheapest slots of which every match fills at least one, and `spare` more of each phrase.
 * `costs` has one item per slot. */
uint64_t pattern_anchors(const struct pattern *pattern, const double *costs, uint32_t spare);

#endif
