/* Searches a dense block by running the pattern's DFA over its codewords, one step for each.
 *
 * This is the way for patterns with nothing to look up, or only common things. The steps of a
 * vocabulary (entry_steps.h) are worked out once the search has decoded enough to pay for them.
 */
#ifndef CODEC_SEARCH_LINES_AUTOMATON_SCAN_H
#define CODEC_SEARCH_LINES_AUTOMATON_SCAN_H

#include "codec/search/lines/hit_lines.h"

struct codeword_automaton; /* shared by threads */

/* Borrows the matcher, and every vocabulary that it is shown. */
int codeword_automaton_create(const struct matcher *matcher, struct codeword_automaton **automaton);
void codeword_automaton_destroy(struct codeword_automaton *automaton);
/* Whether it has steps for some vocabulary. */
bool codeword_automaton_is_used(const struct codeword_automaton *automaton);

/* One thread's place. Zeroed, with the first three set, it is ready. */
struct automaton_scan {
    struct codeword_automaton *automaton;
    struct hit_lines *lines;
    bool has_literal;          /* every match holds one of a few */
    struct vocab_steps *steps; /* the last ones used */
    uint64_t declined_blocks;  /* the last so many were run in vain, or taken to be */
};

/* Whether automaton_scan_block is likely to take the block. */
bool automaton_scan_suits(const struct automaton_scan *scan, const struct block *block);
/* `block` is the piece's, opened, and holds whole lines. Sets `*declined`, having reported nothing,
 * if it is better decoded. Leaves in lines->batch.ending whether the job goes on. */
int automaton_scan_block(struct automaton_scan *scan, const struct text_piece *piece,
                         const struct block *block, bool *declined);

#endif
