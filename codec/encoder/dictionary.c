#include "codec/encoder/dictionary.h"

#include "codec/encoder/growth.h"
#include "codec/libc.h"
#include "codec/pages.h"
#include "codec/vocab_build.h"

#include <errno.h>
#include <stdlib.h>

enum {
    /* Room for the new tokens of one block. */
    TOKENS_SPARE = 16 * 1024
};

static void destroy(void *value)
{
    struct dictionary *dictionary = value;
    token_map_free(&dictionary->map);
    trie_free(&dictionary->trie);
    sightings_destroy(dictionary->sightings);
    pthread_rwlock_destroy(&dictionary->use);
    pthread_mutex_destroy(&dictionary->admission);
    free(dictionary);
}

static void *create(const struct vocab *vocab)
{
    (void)vocab;
    struct dictionary *dictionary = calloc(1, sizeof *dictionary);
    if (!dictionary)
        return NULL;
    /* Encoders that overlap would otherwise keep a rebuild waiting for ever. */
    libc_fair_rwlock_init(&dictionary->use);
    pthread_mutex_init(&dictionary->admission, NULL);
    if (sightings_create(&dictionary->sightings)) {
        destroy(dictionary);
        return NULL;
    }
    return dictionary;
}

static void index_token(struct dictionary *dictionary, uint32_t rank)
{
    struct bytes text = vocab_text(vocab_tables(dictionary->vocab), rank);
    token_map_add(&dictionary->map, text, (uint32_t)(text.data - dictionary->map.long_text), rank);
}

/* In order of rank, so that frequent tokens get the slot that is probed first. */
static int build_map(struct dictionary *dictionary, uint32_t size)
{
    const struct vocab_tables *tables = vocab_tables(dictionary->vocab);
    size_t count = 0;
    for (uint32_t rank = 0; rank < size; rank++)
        count += tables->links[rank].right == VOCAB_LINK_TOKEN;
    token_map_free(&dictionary->map);
    dictionary->map.long_text = (const uint8_t *)tables->cells;
    int result = token_map_reserve(&dictionary->map, count + TOKENS_SPARE);
    for (uint32_t rank = 0; rank < size && !result; rank++) {
        if (tables->links[rank].right == VOCAB_LINK_TOKEN)
            index_token(dictionary, rank);
    }
    return result;
}

static bool token_map_is_crowded(const struct token_map *map)
{
    return map->count > token_map_room(map);
}

static int rebuild(struct dictionary *dictionary)
{
    const struct vocab_tables *tables = vocab_tables(dictionary->vocab);
    uint32_t size = vocab_size(dictionary->vocab);
    bool behind = dictionary->indexed != size;
    int result = 0;
    if (behind || token_map_is_crowded(&dictionary->map))
        result = build_map(dictionary, size);
    if (!result && (behind || trie_is_crowded(&dictionary->trie)))
        result = trie_build(&dictionary->trie, tables->links, tables->shapes, size);
    dictionary->indexed = result ? 0 : size;
    dictionary->crowded = false;
    return result;
}

/* Whether the tables cover the vocabulary, which vocab_load_growth extends without them. */
static bool is_current(struct dictionary *dictionary)
{
    if (dictionary->indexed == vocab_size(dictionary->vocab))
        return true;
    /* It may only be that an admission is half done. */
    pthread_mutex_lock(&dictionary->admission);
    bool current = dictionary->indexed == vocab_size(dictionary->vocab);
    pthread_mutex_unlock(&dictionary->admission);
    return current;
}

int dictionary_open(struct vocab *vocab, struct dictionary **dictionary)
{
    struct dictionary *shared = vocab_attachment(vocab, create, destroy);
    if (!shared)
        return -ENOMEM;
    for (;;) {
        pthread_rwlock_rdlock(&shared->use);
        if (shared->vocab && !shared->crowded && is_current(shared)) {
            *dictionary = shared;
            return 0;
        }
        pthread_rwlock_unlock(&shared->use);
        pthread_rwlock_wrlock(&shared->use);
        shared->vocab = vocab;
        int result = rebuild(shared);
        pthread_rwlock_unlock(&shared->use);
        if (result)
            return result;
    }
}

void dictionary_close(struct dictionary *dictionary)
{
    pthread_rwlock_unlock(&dictionary->use);
}

static void admit_token(struct dictionary *dictionary, struct bytes token)
{
    struct token_map *map = &dictionary->map;
    struct vocab *vocab = dictionary->vocab;
    uint32_t rank = vocab_size(vocab);
    if (token_map_find(map, token) != TOKEN_MAP_UNKNOWN || rank == vocab_capacity(vocab) ||
        map->count >= token_map_room(map) / 2 * 3 || vocab_define_token(vocab, rank, token) ||
        vocab_publish(vocab, rank + 1))
        return;
    index_token(dictionary, rank);
    atomic_store_explicit(&dictionary->indexed, rank + 1, memory_order_release);
    if (token_map_is_crowded(map))
        dictionary->crowded = true;
}

void dictionary_admit_tokens(struct dictionary *dictionary, const struct tokenizer *tokenizer,
                             const uint32_t *indexes, uint32_t count)
{
    pthread_mutex_lock(&dictionary->admission);
    for (uint32_t i = 0; i < count; i++)
        admit_token(dictionary, tokenizer_token(tokenizer, indexes[i]));
    pthread_mutex_unlock(&dictionary->admission);
}

static bool admit_phrase(struct dictionary *dictionary, struct vocab_link link)
{
    struct vocab *vocab = dictionary->vocab;
    const struct vocab_link *links = vocab_tables(vocab)->links;
    uint32_t rank = vocab_size(vocab);
    if (rank == vocab_capacity(vocab) || !trie_wants(&dictionary->trie, links, link))
        return false;
    vocab_define_link(vocab, rank, link);
    if (vocab_publish(vocab, rank + 1))
        return false;
    trie_add(&dictionary->trie, links, rank);
    atomic_store_explicit(&dictionary->indexed, rank + 1, memory_order_release);
    if (trie_is_crowded(&dictionary->trie))
        dictionary->crowded = true;
    return true;
}

INLINE_PREFETCHES void fetch_part(const struct dictionary *dictionary, uint32_t rank)
{
    const struct vocab_tables *tables = vocab_tables(dictionary->vocab);
    __builtin_prefetch(&tables->links[rank]);
    __builtin_prefetch(&tables->shapes[rank]);
    __builtin_prefetch(&tables->cells[rank]);
    __builtin_prefetch(&dictionary->trie.slots[rank]);
}

bool dictionary_admit_phrases(struct dictionary *dictionary, const uint32_t *entries,
                              const uint32_t *indexes, uint32_t count)
{
    /* Before the lock, so that it is held less long. */
    for (uint32_t i = 0; i < count; i++) {
        fetch_part(dictionary, entries[indexes[i]]);
        fetch_part(dictionary, entries[indexes[i] + 1]);
    }
    bool admitted = false;
    pthread_mutex_lock(&dictionary->admission);
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t *pair = entries + indexes[i];
        admitted |= admit_phrase(dictionary, (struct vocab_link){pair[0], pair[1]});
    }
    pthread_mutex_unlock(&dictionary->admission);
    return admitted;
}
