#include "codec/search/words/term_trie.h"

#include "codec/search/words/split.h"

#include <stdlib.h>

struct term_trie_edge {
    uint32_t from, character;
    struct term_trie_place to; /* the root in a free edge */
};

static struct term_trie_edge *edge_for(const struct term_trie *trie, uint32_t from,
                                       uint32_t character)
{
    uint64_t hash = ((uint64_t)from << 21 | character) * 0x9e3779b97f4a7c15; /* golden ratio */
    for (size_t i = hash >> 40;; i++) {
        struct term_trie_edge *edge = &trie->edges[i & (trie->capacity - 1)];
        if (!edge->to.node || (edge->from == from && edge->character == character))
            return edge;
    }
}

static int grow(struct term_trie *trie)
{
    struct term_trie larger = *trie;
    larger.capacity = trie->capacity ? 2 * trie->capacity : 256;
    larger.edges = calloc(larger.capacity, sizeof *larger.edges);
    if (!larger.edges)
        return -ENOMEM;
    for (size_t i = 0; i < trie->capacity; i++)
        if (trie->edges[i].to.node)
            *edge_for(&larger, trie->edges[i].from, trie->edges[i].character) = trie->edges[i];
    free(trie->edges);
    *trie = larger;
    return 0;
}

/* NULL without memory. */
static struct term_trie_edge *add_edge(struct term_trie *trie, uint32_t from, uint32_t character)
{
    if (2 * trie->count >= trie->capacity && grow(trie))
        return NULL;
    uint32_t variants[FOLD_VARIANTS_MAX] = {character};
    for (size_t i = trie->ignore_case ? fold_variants(character, variants) : 1; !from && i-- > 0;)
        trie->may_start[variants[i] & 255] = true;
    character = trie->ignore_case ? fold_code_point(character) : character;
    struct term_trie_edge *edge = edge_for(trie, from, character);
    if (!edge->to.node)
        *edge = (struct term_trie_edge){from, character, {(uint32_t)++trie->count, 0}};
    return edge;
}

int term_trie_add_run(struct term_trie *trie, struct bytes run, uint64_t mask)
{
    struct term_trie_edge *last = NULL;
    struct normalizer normalizer;
    for (struct run_word word = {0}; run_next_word(run, &word);) {
        word_normalize(&normalizer, span_text(run, word.span), trie->fold);
        for (uint32_t character; normalizer_next(&normalizer, &character);)
            if (!(last = add_edge(trie, last ? last->to.node : 0, character)))
                return -ENOMEM;
    }
    if (last)
        last->to.mask |= mask;
    return 0;
}

bool term_trie_follow(const struct term_trie *trie, struct bytes word,
                      struct term_trie_place *place)
{
    struct normalizer normalizer;
    word_normalize(&normalizer, word, trie->fold);
    for (uint32_t character; normalizer_next(&normalizer, &character);) {
        if (!place->node && !trie->may_start[character & 255])
            return false;
        character = trie->ignore_case ? fold_code_point(character) : character;
        *place = edge_for(trie, place->node, character)->to;
        if (!place->node)
            return false;
    }
    return true;
}

uint64_t term_trie_find_run(const struct term_trie *trie, struct bytes run)
{
    struct term_trie_place place = {0};
    for (struct run_word word = {0}; run_next_word(run, &word);)
        if (!term_trie_follow(trie, span_text(run, word.span), &place))
            return 0;
    return place.mask;
}
