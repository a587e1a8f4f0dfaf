/* The built-in stopwords. docs/words.md lists them too. */
#ifndef CODEC_SEARCH_WORDS_STOPWORDS_H
#define CODEC_SEARCH_WORDS_STOPWORDS_H

#include "codec/buffer.h"

/* In lower case, separated by spaces. */
struct bytes stopwords_english(void);

#endif
