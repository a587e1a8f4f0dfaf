/* The tables that lead from text to a vocabulary's ranks, shared by all threads that encode.
 *
 * They are built on the first encode, so a vocabulary that is only read never pays for them. A
 * thread holds the dictionary open for one block. Lookups take no lock; admissions take one, and
 * the tables are rebuilt larger only while nobody has them open.
 */
#ifndef CODEC_ENCODER_DICTIONARY_H
#define CODEC_ENCODER_DICTIONARY_H

#include "codec/encoder/token_map.h"
#include "codec/encoder/trie.h"

#include <pthread.h>

struct sightings;

/* Lock order: `use`, then `admission`. */
struct dictionary {
    struct vocab *vocab;
    pthread_rwlock_t use;      /* shared while open, exclusive to rebuild */
    pthread_mutex_t admission; /* guards additions to the vocabulary and to both tables */
    struct token_map map;
    struct trie trie;
    _Atomic uint32_t indexed; /* the tables hold the ranks below this */
    atomic_bool crowded;      /* a table should be rebuilt */
    struct sightings *sightings;
};

int dictionary_open(struct vocab *vocab, struct dictionary **dictionary);
void dictionary_close(struct dictionary *dictionary);

/* These add the entries that do not exist yet, as far as there is room. */

void dictionary_admit_tokens(struct dictionary *dictionary, const struct tokenizer *tokenizer,
                             const uint32_t *indexes, uint32_t count);
/* Joins the entry at each index to the next. Returns whether any phrase was added. */
bool dictionary_admit_phrases(struct dictionary *dictionary, const uint32_t *entries,
                              const uint32_t *indexes, uint32_t count);

#endif
