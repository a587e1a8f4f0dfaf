/* The inside of a struct vocab, for the files that fill it. */
#ifndef CODEC_VOCAB_PRIVATE_H
#define CODEC_VOCAB_PRIVATE_H

#include "codec/vocab_build.h"

#include <pthread.h>
#include <stdatomic.h>

enum {
    ATTACHMENTS_MAX = 8
};

/* A slot of vocab_attachment. Making one value does not hold up the users of another. */
struct attachment {
    _Atomic(void *(*)(const struct vocab *)) create; /* set once, by whoever claims the slot */
    pthread_mutex_t creating; /* guards `destroy`, and the setting of `value` */
    void (*destroy)(void *);
    _Atomic(void *) value;
};

struct vocab_fill {
    uint32_t phrases, tokens, token_bytes;
    uint64_t outline_bytes; /* what the entries take of VOCAB_TEXT_MAX */
};

struct vocab {
    struct vocab_tables tables;
    struct dense_code code;
    uint32_t capacity;
    uint32_t trained_size;
    bool has_columns;
    struct vocab_basics basics;
    struct attachment attachments[ATTACHMENTS_MAX];
    _Atomic uint32_t size;

    /* A token's link has the offset of its text here. */
    uint8_t *token_text;
    uint32_t *token_ranks, *phrase_ranks;
    _Atomic uint32_t token_count, phrase_count;

    /* These belong to the thread that defines entries. */
    struct vocab_fill published, defined;
    run_both_function *run_both; /* optional */

    /* Held to publish entries and to expand them. Guards `text_size`. */
    pthread_mutex_t expanding;
    atomic_bool is_expanded;          /* every published entry has its cell */
    _Atomic uint64_t passing_entries; /* those expanded for one use only */
    uint32_t text_size;
};

/* Drops the definitions that are not published, which lie below `end_rank`. */
void vocab_undefine(struct vocab *vocab, uint32_t end_rank);

/* The streams of an entry list that tell its tokens and escapes. */
struct vocab_leaves {
    struct bytes operations, shared_sizes, suffix_sizes, suffixes;
};

/* Defines them, from vocab_size on. Another thread may define the list's phrases meanwhile. */
int vocab_define_leaves(struct vocab *vocab, const struct vocab_leaves *leaves);

/* Makes the cells of the entries from `first` up to `end`. `first_phrase` is the number of phrases
 * below them. The caller holds `expanding`. */
void vocab_expand(struct vocab *vocab, uint32_t first, uint32_t end, uint32_t first_phrase);

#endif
