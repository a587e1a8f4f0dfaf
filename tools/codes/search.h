/* Times the papers' ways of finding one word in the byte codes.
 *
 * Tagged Huffman and the dense codes are searched directly for the word's codeword. Plain Huffman
 * cannot be, since a match need not start at a codeword. It is searched by an automaton that
 * follows every codeword, and by a filter that runs the automaton only on 256-byte blocks with a
 * match.
 */
#ifndef TOOLS_CODES_SEARCH_H
#define TOOLS_CODES_SEARCH_H

#include "tools/codes/code.h"

enum {
    CODE_SEARCH_COUNT = 5
};

struct code_search {
    const struct code *code;
    const char *method;
    uint64_t matches;
    double seconds; /* to scan the codewords; finding the word's rank is the same for all */
};

/* Codes the text in each way and searches it, repeating for at least `seconds` each. A word that is
 * not in the vocabulary needs no scan. -EDAMAGED if a count differs from the model's. */
int code_search_all(const struct word_model *model, struct bytes word, double seconds,
                    struct code_search results[CODE_SEARCH_COUNT]);

#endif
