/* Search by words: phrases across line breaks, with typos, stopwords and proximity.
 *
 * A pattern is a phrase of elements, each of which matches a whole word (split.h) or several
 * adjacent ones (stretch.h). The finder reports every line that a match touches. Matches that share
 * a word make one span, and a span that crosses lines is cut at each line's end. docs/words.md has
 * the language.
 */
#ifndef CODEC_SEARCH_WORDS_WORDS_H
#define CODEC_SEARCH_WORDS_WORDS_H

#include "codec/error.h"
#include "codec/search/finder.h"

enum {
    WORDS_PHRASE_MAX = 64,     /* elements in all phrases; those of one element count as one */
    WORDS_ELEMENTS_MAX = 1024, /* elements in all */
    WORDS_POSITIONS_MAX = 63,  /* characters and classes in an element that is no plain word */
    WORDS_STRETCH_MAX = 64,    /* words that such an element matches from inside a run on */
    WORDS_ERRORS_MAX = 16,
    WORDS_WORD_ERRORS_MAX = 16,
    WORDS_NEAR_MAX = 10000,
    WORDS_STOPWORDS_SIZE_MAX = 1024 * 1024,
};

/* All give the same answers. */
enum words_strategy {
    WORDS_BY_COST,
    WORDS_FILTER,    /* scan for the most selective elements, and verify around them */
    WORDS_AUTOMATON, /* run the phrase's automaton over every rank */
};

/* Of a character that the word has too many, lacks, or has in place of another. */
struct words_costs {
    uint32_t insertion, deletion, substitution;
};

/* Zeroed, it asks for exact phrases. words_finder_create checks the limits. */
struct words_options {
    bool ignore_case;
    bool fixed;               /* no character is an operator */
    bool fold;                /* words are compared in folded form: see normal.h */
    uint32_t errors;          /* the most that the errors in one word may cost */
    struct words_costs costs; /* all 0: one each */
    uint32_t word_errors;
    uint32_t near; /* 0: the elements follow each other in order */
    bool skip_stopwords;
    bool own_stopwords;     /* `stopwords` replaces the built-in English list */
    struct bytes stopwords; /* any text; each of its words is a stopword */
    enum words_strategy strategy;
};

/* `patterns` holds one phrase per line, each followed by a newline; with none, nothing matches.
 * Nothing is borrowed. Returns -EINVAL for a bad pattern or option, and -E2BIG past a limit.
 *
 * The finder keeps tables for each vocabulary that it meets, so it serves files that were frozen
 * before its first job, and is destroyed before they are released. */
int words_finder_create(struct bytes patterns, const struct words_options *options,
                        struct finder **finder, struct error *error);

#endif
