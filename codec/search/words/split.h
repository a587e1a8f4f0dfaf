/* Finds the words in plain bytes, as grep -w defines them.
 *
 * A word is a run of characters that are no separators to the tokenizer. It differs from a token
 * only where it holds CJK characters, each of which is a token of its own.
 */
#ifndef CODEC_SEARCH_WORDS_SPLIT_H
#define CODEC_SEARCH_WORDS_SPLIT_H

#include "codec/buffer.h"
#include "codec/token.h"

static inline bool split_is_ascii_word(uint8_t byte)
{
    return (byte | 0x20U) - 'a' < 26 || byte - (unsigned)'0' < 10 || byte == '_';
}

/* The end of the run, from `at` on, of word characters or of the others. */
static inline size_t split_run_end(struct bytes text, size_t at, bool of_word)
{
    while (at < text.size) {
        size_t size = 1;
        bool in_word = split_is_ascii_word(text.data[at]);
        if (text.data[at] >= 0x80) {
            enum token_class class;
            size = token_character(text.data + at, text.size - at, &class);
            in_word = class != TOKEN_SEPARATOR;
        }
        if (in_word != of_word)
            break;
        at += size;
    }
    return at;
}

/* Where the first word at or after `at` starts, or the text's size. */
static inline size_t split_word_start(struct bytes text, size_t at)
{
    return split_run_end(text, at, false);
}

static inline size_t split_word_end(struct bytes text, size_t at)
{
    return split_run_end(text, at, true);
}

#endif
