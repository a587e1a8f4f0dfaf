/* Counts the words of a file, which ranking needs for every file at every query.
 *
 * The low 15 bits of a block's text_block.word_count_cache keep one more than the number of its
 * words, once known. That fits unless nearly all of them are single letters.
 */
#ifndef CODEC_SEARCH_WORDS_WORD_COUNT_H
#define CODEC_SEARCH_WORDS_WORD_COUNT_H

#include "codec/search/words/scan.h"

/* Counts the words in the range, of whole lines, that a scan has just been started on. Its pattern
 * has no phrases and no stopwords. Words in damaged pieces are left out. */
int word_count_scan(struct scan *scan, uint64_t *words);

#endif
