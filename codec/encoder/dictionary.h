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

/* Starts fetching what a phrase will need of this part, so that `admission` is held less long. */
void dictionary_fetch_entry(const struct dictionary *dictionary, uint32_t rank);

/* With `admission` held, each adds an entry unless it exists or there is no room. */

/* Returns the token's rank, or TOKEN_MAP_UNKNOWN. */
uint32_t dictionary_admit_token(struct dictionary *dictionary, struct bytes token);
/* Returns whether the phrase was added. */
bool dictionary_admit_phrase(struct dictionary *dictionary, struct vocab_link link);

#endif
