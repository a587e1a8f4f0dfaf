/* What a matcher is made of. compile.c chooses and builds the parts; match.c runs them.
 *
 * Lines are found in up to three stages, each of which may be absent: a prefilter for a string that
 * every match holds, an automaton that accepts at least the matching lines, and the engine.
 */
#ifndef CODEC_SEARCH_REGEX_COMPILED_H
#define CODEC_SEARCH_REGEX_COMPILED_H

#include "codec/search/regex/literals.h"
#include "codec/search/regex/needs.h"
#include "codec/search/regex/perl.h"

/* What has the last word on a match. */
enum engine {
    ENGINE_LITERALS,
    ENGINE_AUTOMATON,
    ENGINE_BACKTRACKER,
    ENGINE_PERL,
};

struct matcher {
    struct matcher_options options; /* whole_lines has cleared whole_words */
    enum engine engine;
    bool fixed_rules;       /* see struct literals */
    bool automaton_decides; /* a line that it accepts is a matching line */
    const struct need *need;
    bool need_is_exact;
    struct prefilter prefilter;

    struct literals literals;
    struct ast ast;
    struct needs needs;
    struct program automaton, backtracking; /* each has no code if it is not used */
    struct perl *perl;
};

#endif
