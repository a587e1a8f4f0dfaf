/* A vocabulary's memory, and what can be asked of it. vocab_build.c fills it. */
#include "codec/vocab_private.h"

#include "codec/pages.h"
#include "codec/sanitizer.h"

#include <errno.h>
#include <stdlib.h>

enum {
    TEXT_MAPPED = VOCAB_TEXT_MAX + VOCAB_PHRASE_MAX + VOCAB_TEXT_SLACK,
    RANKS_MAPPED = VOCAB_SIZE_MAX + 2,
    TOKENS_MAPPED = RANKS_MAPPED + 8, /* for mask_list */
    CELLS_MAPPED = RANKS_MAPPED * sizeof(struct vocab_cell),
    TOKEN_TEXT_MAPPED = VOCAB_TEXT_MAX + RANKS_MAPPED * (VOCAB_INLINE_MAX + 1) + 2 * TOKEN_SIZE_MAX,
    /* One mapping holds the cells, the text of phrases and that of tokens, so that a cell can point
     * to either. */
    TOKEN_TEXT_START = (CELLS_MAPPED + TEXT_MAPPED + (2 << 20) - 1) / (2 << 20) * (2 << 20),
    ALL_TEXT_MAPPED = TOKEN_TEXT_START + TOKEN_TEXT_MAPPED,
};

int vocab_create(struct dense_code code, struct vocab **vocab)
{
    struct vocab *made = calloc(1, sizeof *made);
    if (!made)
        return -ENOMEM;
    uint64_t codewords = dense_capacity(code, DENSE_CODEWORD_MAX);
    made->code = code;
    made->capacity = codewords < VOCAB_SIZE_MAX ? (uint32_t)codewords : VOCAB_SIZE_MAX;
    for (size_t i = 0; i < ATTACHMENTS_MAX; i++)
        pthread_mutex_init(&made->attachments[i].creating, NULL);
    pthread_mutex_init(&made->expanding, NULL);
    struct vocab_tables *tables = &made->tables;
    tables->cells = pages_map(ALL_TEXT_MAPPED);
    tables->shapes = pages_map(RANKS_MAPPED * sizeof *tables->shapes);
    tables->links = pages_map(RANKS_MAPPED * sizeof *tables->links);
    made->token_ranks = pages_map(TOKENS_MAPPED * sizeof *made->token_ranks);
    made->phrase_ranks = pages_map(RANKS_MAPPED * sizeof *made->phrase_ranks);
    if (!tables->cells || !tables->shapes || !tables->links || !made->token_ranks ||
        !made->phrase_ranks) {
        vocab_destroy(made);
        return -ENOMEM;
    }
    tables->text = (uint8_t *)tables->cells + CELLS_MAPPED;
    sanitizer_allow_overreads(tables->cells, ALL_TEXT_MAPPED);
    made->token_text = (uint8_t *)tables->cells + TOKEN_TEXT_START;
    *vocab = made;
    return 0;
}

void vocab_destroy(struct vocab *vocab)
{
    if (!vocab)
        return;
    for (struct attachment *slot = vocab->attachments; slot < vocab->attachments + ATTACHMENTS_MAX;
         slot++) {
        if (slot->value)
            slot->destroy(slot->value);
        pthread_mutex_destroy(&slot->creating);
    }
    struct vocab_tables *tables = &vocab->tables;
    pages_unmap(tables->cells, ALL_TEXT_MAPPED);
    pages_unmap(tables->shapes, RANKS_MAPPED * sizeof *tables->shapes);
    pages_unmap(tables->links, RANKS_MAPPED * sizeof *tables->links);
    pages_unmap(vocab->token_ranks, TOKENS_MAPPED * sizeof *vocab->token_ranks);
    pages_unmap(vocab->phrase_ranks, RANKS_MAPPED * sizeof *vocab->phrase_ranks);
    pthread_mutex_destroy(&vocab->expanding);
    free(vocab);
}

struct vocab_basics vocab_basics(const struct vocab *vocab)
{
    return vocab->basics;
}

const struct vocab_tables *vocab_grammar(const struct vocab *vocab)
{
    return &vocab->tables;
}

struct vocab_ranks vocab_phrases(const struct vocab *vocab)
{
    return (struct vocab_ranks){vocab->phrase_ranks, vocab->phrase_count};
}

struct vocab_ranks vocab_tokens(const struct vocab *vocab)
{
    return (struct vocab_ranks){vocab->token_ranks, vocab->token_count};
}

struct dense_code vocab_code(const struct vocab *vocab)
{
    return vocab->code;
}

bool vocab_has_columns(const struct vocab *vocab)
{
    return vocab->has_columns;
}

uint32_t vocab_capacity(const struct vocab *vocab)
{
    return vocab->capacity;
}

uint32_t vocab_size(const struct vocab *vocab)
{
    return atomic_load_explicit(&vocab->size, memory_order_acquire);
}

uint32_t vocab_trained_size(const struct vocab *vocab)
{
    return vocab->trained_size;
}

struct bytes vocab_token(const struct vocab *vocab, uint32_t rank)
{
    struct vocab_link link = vocab->tables.links[rank];
    if (link.right != VOCAB_LINK_TOKEN)
        return (struct bytes){vocab->token_text, 0};
    return (struct bytes){vocab->token_text + link.left, vocab->tables.shapes[rank].plain_size};
}

void *vocab_attachment(const struct vocab *vocab, void *(*create)(const struct vocab *),
                       void (*destroy)(void *))
{
    for (size_t i = 0; i < ATTACHMENTS_MAX; i++) {
        /* The slots are a cache, and no part of the vocabulary's value. */
        struct attachment *slot = (struct attachment *)&vocab->attachments[i];
        void *(*owner)(const struct vocab *) = slot->create;
        if (!owner && atomic_compare_exchange_strong(&slot->create, &owner, create))
            owner = create;
        if (owner != create)
            continue;
        if (!slot->value) {
            pthread_mutex_lock(&slot->creating);
            slot->destroy = destroy;
            if (!slot->value)
                slot->value = create(vocab);
            pthread_mutex_unlock(&slot->creating);
        }
        return slot->value;
    }
    return NULL;
}
