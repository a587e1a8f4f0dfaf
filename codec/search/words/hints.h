/* The pigeonhole filter: literal pieces of an element, one of which is in every word it matches.
 *
 * An error spoils at most one piece, so of e + 1 pieces that do not overlap one survives e errors.
 * The word's two edges count as characters here, and so may be part of a piece.
 */
#ifndef CODEC_SEARCH_WORDS_HINTS_H
#define CODEC_SEARCH_WORDS_HINTS_H

#include "codec/search/words/element.h"

struct hints {
    struct need_literal pieces[WORDS_ERRORS_MAX + 1]; /* they point into `text` */
    size_t count;                                     /* 0 if there are none worth having */
    size_t shortest;                                  /* in characters and edges */
    uint8_t text[WORDS_POSITIONS_MAX * CHARACTER_SIZE_MAX];
};

void hints_find(const struct element *element, struct hints *hints);
/* The positions that take just one character, in any case. Notes that under each. */
uint64_t hints_literal_positions(const struct element *element, uint32_t *characters);

#endif
