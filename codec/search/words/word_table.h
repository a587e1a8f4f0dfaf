/* The plain words of a pattern and its stopwords, for looking up every word of a text.
 *
 * The table is flat and open-addressed, and hashes folded characters, so that one probe serves
 * both the words that ignore case and those that do not.
 */
#ifndef CODEC_SEARCH_WORDS_WORD_TABLE_H
#define CODEC_SEARCH_WORDS_WORD_TABLE_H

#include "codec/buffer.h"

/* What a word of the text is to a pattern. */
struct word_role {
    uint64_t mask; /* the slots that it fills */
    bool stopword;
};

struct word_table_entry {
    struct bytes word; /* borrowed; empty in a free entry */
    uint32_t hash;
    bool ignore_case;
    struct word_role role;
};

/* Empty when zeroed. Its owner frees `entries`. */
struct word_table {
    struct word_table_entry *entries;
    size_t count, capacity;
    bool may_start[256]; /* by first byte */
};

int word_table_add(struct word_table *table, struct bytes word, bool ignore_case,
                   struct word_role role);

/* The roles of all entries that equal a word, together. The word is not empty. */
struct word_role word_table_find(const struct word_table *table, struct bytes word);

#endif
