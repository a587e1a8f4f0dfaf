/* Hands a search's --words options to the finder of phrases. */
#ifndef FS_STORE_SEARCH_PHRASE_H
#define FS_STORE_SEARCH_PHRASE_H

#include "codec/search/words/words.h"
#include "fs/store/search/options.h"

/* The result borrows from `options`. */
static inline struct words_options phrase_options(const struct search_options *options)
{
    const struct word_settings *words = &options->words;
    return (struct words_options){
        .ignore_case = options->matching.ignore_case,
        .errors = words->errors,
        .costs = {words->insertion_cost, words->deletion_cost, words->substitution_cost},
        .word_errors = words->word_errors,
        .near = words->near,
        .skip_stopwords = words->skip_stopwords,
        .own_stopwords = words->own_stopwords,
        .stopwords = buffer_bytes(&words->stopwords),
    };
}

#endif
