/* A term is a test on a single token: some text that it must hold, and where. Terms are looked for
 * in lists of tokens, each followed by a newline. */
#ifndef CODEC_SEARCH_TERM_H
#define CODEC_SEARCH_TERM_H

#include "codec/search/need.h"

enum term_edge {
    TERM_EDGE_FREE,
    TERM_EDGE_WORD,  /* the token ends here, or goes on with what grep -w counts as no word */
    TERM_EDGE_TOKEN, /* the token ends here */
};

struct term {
    struct bytes text; /* no newline; empty only with `word` */
    enum term_edge left, right;
    const struct need_word *word; /* if set, the token is a word and also passes this test */
    bool fold_case;
    bool fragment; /* `text` is one byte of a character, and so has no folded form */
    /* A line with a token that passes meets the whole need, unless another token puts a word
     * character right next to that one. */
    bool decisive;
};

/* Writes text.size bytes in which characters that fold alike are equal. No character grows, and a
 * token that shrinks is padded with newlines, so each token starts where it did in `text`. */
void term_fold_tokens(struct bytes text, uint8_t *folded);
/* Folds a term's text in the same way, and returns the size, which is at most text.size. */
size_t term_fold(struct bytes text, uint8_t *folded);

#endif
