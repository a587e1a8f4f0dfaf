/* The spellings of a word: all the texts that Unicode counts as canonically equivalent to it.
 *
 * A vocabulary holds text as it was written. Listing the ways in which a word may be written lets
 * it be looked up as a few literals, where normalizing every token would cost a pass over them all.
 */
#ifndef CODEC_SEARCH_SPELLINGS_H
#define CODEC_SEARCH_SPELLINGS_H

#include "codec/search/need.h"

/* Appends texts, each followed by a newline, of which every text has one whose normal form has the
 * literal. That is in normal form itself. They may cover only a part of it, and its bounds are then
 * cleared to suit. There may be none. Returns 0 or -ENOMEM. */
int spellings_list(struct need_literal *literal, struct buffer *out);

/* What grep takes for equal to one cluster (normal.h) of a pattern: the cluster itself, and then
 * its other composed and decomposed spellings. Replaces `out` with them, each followed by a
 * newline. False if there is no other, or if `out` has failed. */
bool spellings_of_cluster(struct bytes cluster, struct buffer *out);
/* Whether that holds for any cluster of a text. */
bool spellings_vary(struct bytes text);

/* Appends a text all composed (NFC), or all decomposed (NFD). Stray bytes stay as they are. */
void spellings_put_form(struct bytes text, bool composed, struct buffer *out);

#endif
