/* Patterns that are plain strings, in whatever syntax. They need neither AST nor automaton. */
#ifndef CODEC_SEARCH_REGEX_LITERALS_H
#define CODEC_SEARCH_REGEX_LITERALS_H

#include "codec/search/regex/prefilter.h"
#include "codec/search/regex/trie.h"

struct literals {
    struct buffer strings; /* one to a line, without escapes */
    size_t count, shortest, longest;
    bool has_strays;
    /* grep would use its matcher for fixed strings, whose rules for -w differ a little. */
    bool fixed_rules;

    struct literal_trie *trie;  /* unless there is one string, and case counts */
    struct prefilter prefilter; /* for that string, if it is short */
    struct need need, *parts;
    bool need_is_exact;
};

/* Reads the patterns into a zeroed struct. Returns 1 if they are all strings, 0 if they are not, or
 * -ENOMEM. The caller frees the struct in any case. */
int literals_read(struct bytes patterns, const struct matcher_options *options,
                  struct literals *literals);
/* Prepares the strings for matching. Returns 1, 0 if they suit an automaton better, or -ENOMEM. */
int literals_compile(struct literals *literals, const struct matcher_options *options);
void literals_free(struct literals *literals);

/* As trie_longest and trie_search. */
bool literals_longest(const struct literals *literals, struct bytes text, size_t start,
                      size_t limit, size_t *end);
int literals_search(const struct literals *literals, struct effort *effort, struct bytes text,
                    size_t from, struct span *match);

/* Whether the lines of `patterns` differ among themselves. */
bool patterns_differ(struct bytes patterns);
/* Whether comparing through fold_code_point finds only what grep -i does for this character. */
bool character_folds_exactly(uint32_t code_point);

#endif
