/* Builds and extends a trie. */
#include "codec/encoder/trie_table.h"

#include "codec/pages.h"

#include <errno.h>
#include <stdlib.h>

enum {
    BITS_MAX = 21,
    INNER_MAX = (1 << TRIE_NODE_BITS) - TRIE_FIRST_INNER,
    BATCH = 32, /* phrases that are added side by side, so that their cache misses overlap */
};

static size_t buckets_size(unsigned bits)
{
    return (((size_t)1 << bits) + TRIE_PROBES_MAX) * sizeof(struct trie_bucket);
}

static size_t edges_max(unsigned bits)
{
    return ((size_t)TRIE_WAYS << bits) / 4 * 3;
}

static size_t edges_at_ease(unsigned bits)
{
    return ((size_t)TRIE_WAYS << bits) / 16 * 9;
}

static bool has_room(const struct trie *trie)
{
    return trie->edge_count < edges_max(trie->bits) && trie->inner_count < INNER_MAX;
}

bool trie_is_crowded(const struct trie *trie)
{
    return trie->bits < BITS_MAX && trie->edge_count > edges_at_ease(trie->bits);
}

/* Slots are numbered from 1, and 0 stands for none. */
static _Atomic uint32_t *check_in(const struct trie *trie, uint32_t slot)
{
    return &trie->buckets[(slot - 1) / TRIE_WAYS].checks[(slot - 1) % TRIE_WAYS];
}

static _Atomic uint32_t *target_in(const struct trie *trie, uint32_t slot)
{
    return &trie->buckets[(slot - 1) / TRIE_WAYS].targets[(slot - 1) % TRIE_WAYS];
}

static uint32_t get(_Atomic uint32_t *field)
{
    return atomic_load_explicit(field, memory_order_relaxed);
}

static void set(_Atomic uint32_t *field, uint32_t value)
{
    atomic_store_explicit(field, value, memory_order_release);
}

/* The slot of an edge, or else the empty one that it would take, or else 0. */
static uint32_t find_slot(const struct trie *trie, uint64_t key)
{
    uint32_t first = (uint32_t)(trie_home(trie, key) - trie->buckets) * TRIE_WAYS + 1;
    for (uint32_t slot = first; slot < first + TRIE_PROBES_MAX * TRIE_WAYS; slot++) {
        uint32_t check = get(check_in(trie, slot));
        if (check == (uint32_t)key || !check)
            return slot;
    }
    return 0;
}

/* A walk along a phrase: from the node of its left part, through the tokens of its right part. */
struct trie_walk {
    uint32_t node;
    uint32_t slot; /* of the edge into `node`; 0 at a token */
    uint32_t depth;
    uint32_t waiting[VOCAB_PHRASE_MAX]; /* the entries still to pass, the next one last */
};

/* False if the left part is not in the trie. */
static bool walk_start(struct trie_walk *walk, const struct trie *trie,
                       const struct vocab_link *links, struct vocab_link link)
{
    walk->slot = trie->slots[link.left];
    walk->node = walk->slot ? get(target_in(trie, walk->slot)) & TARGET_NODE : link.left;
    walk->waiting[0] = link.right;
    walk->depth = 1;
    return walk->slot || !vocab_link_is_phrase(links[link.left]);
}

/* Replaces the next entry by its parts, if it has any. */
static bool walk_unfold(struct trie_walk *walk, const struct vocab_link *links)
{
    struct vocab_link link = links[walk->waiting[walk->depth - 1]];
    if (!vocab_link_is_phrase(link))
        return false;
    walk->waiting[walk->depth - 1] = link.right;
    walk->waiting[walk->depth++] = link.left;
    return true;
}

static uint32_t walk_token(struct trie_walk *walk, const struct vocab_link *links)
{
    while (walk_unfold(walk, links))
        continue;
    return walk->waiting[--walk->depth];
}

/* The slot of the last edge of a phrase, or 0 if the trie lacks an edge. */
static uint32_t find_phrase(const struct trie *trie, const struct vocab_link *links,
                            struct trie_walk *walk)
{
    while (walk->depth > 0) {
        walk->slot = find_slot(trie, trie_key(walk->node, walk_token(walk, links)));
        if (!walk->slot || !get(check_in(trie, walk->slot)))
            return 0;
        walk->node = get(target_in(trie, walk->slot)) & TARGET_NODE;
    }
    return walk->slot;
}

bool trie_wants(const struct trie *trie, const struct vocab_link *links, struct vocab_link link)
{
    struct trie_walk walk;
    if (!has_room(trie) || !walk_start(&walk, trie, links, link))
        return false;
    uint32_t slot = find_phrase(trie, links, &walk);
    return !slot || !(get(target_in(trie, slot)) & TARGET_IS_ENTRY);
}

/* Takes the edge of `token`, making it if need be. If that is the last edge, its node stands for
 * entry `number` from now on, unless it stands for another. False if there is no room. */
static bool extend(struct trie *trie, struct trie_walk *walk, uint32_t token, uint32_t number)
{
    uint64_t key = trie_key(walk->node, token);
    uint32_t slot = has_room(trie) ? find_slot(trie, key) : 0;
    if (!slot)
        return false;
    bool last = walk->depth == 0;
    uint32_t target = get(target_in(trie, slot));
    if (!target) {
        target = last ? number | TARGET_IS_ENTRY : TRIE_FIRST_INNER + trie->inner_count++;
        set(target_in(trie, slot), target);
        set(check_in(trie, slot), (uint32_t)key);
        trie->edge_count++;
        if (walk->slot)
            set(target_in(trie, walk->slot), get(target_in(trie, walk->slot)) | trie_sign(token));
    } else if (last && !(target & TARGET_IS_ENTRY)) {
        trie->aliases[(target & TARGET_NODE) - TRIE_FIRST_INNER] = number;
        set(target_in(trie, slot), target | TARGET_IS_ENTRY);
    }
    walk->slot = slot;
    walk->node = target & TARGET_NODE;
    if (last)
        trie->slots[number] = slot;
    return true;
}

void trie_add(struct trie *trie, const struct vocab_link *links, uint32_t number)
{
    struct trie_walk walk;
    bool going = walk_start(&walk, trie, links, links[number]);
    while (going && walk.depth > 0)
        going = extend(trie, &walk, walk_token(&walk, links), number);
}

/* One turn of a walk in a batch: uses what its last turn fetched, and fetches what the next will
 * need. False when it has ended. */
static bool take_turn(struct trie *trie, const struct vocab_link *links, struct trie_walk *walk,
                      uint32_t number, bool *aimed)
{
    if (*aimed) {
        *aimed = false;
        if (!extend(trie, walk, walk->waiting[--walk->depth], number) || walk->depth == 0)
            return false;
    }
    *aimed = !walk_unfold(walk, links);
    uint32_t next = walk->waiting[walk->depth - 1];
    if (*aimed) {
        __builtin_prefetch(trie_home(trie, trie_key(walk->node, next)));
    } else {
        __builtin_prefetch(&links[next]);
        __builtin_prefetch(&links[walk->waiting[walk->depth - 2]]);
    }
    return true;
}

/* Adds up to BATCH phrases, none of which is a part of another. */
static void add_batch(struct trie *trie, const struct vocab_link *links, const uint32_t *numbers,
                      size_t count)
{
    struct trie_walk walks[BATCH];
    bool going[BATCH];
    bool aimed[BATCH] = {0};
    for (size_t i = 0; i < count; i++) {
        struct vocab_link link = links[numbers[i]];
        __builtin_prefetch(&links[link.left]);
        __builtin_prefetch(&links[link.right]);
        __builtin_prefetch(&trie->slots[numbers[i]]);
        __builtin_prefetch(&trie->buckets[trie->slots[link.left] / TRIE_WAYS]);
    }
    for (size_t i = 0; i < count; i++)
        going[i] = walk_start(&walks[i], trie, links, links[numbers[i]]);
    for (bool any = true; any;) {
        any = false;
        for (size_t i = 0; i < count; i++) {
            going[i] = going[i] && take_turn(trie, links, &walks[i], numbers[i], &aimed[i]);
            any |= going[i];
        }
    }
}

/* The phrases from the shortest up, which puts each after its parts and its prefixes. */
struct order {
    uint32_t *numbers;
    uint32_t ends[VOCAB_PHRASE_MAX + 2]; /* of each size */
};

static void order_phrases(const struct vocab_link *links, const struct vocab_packed_shape *shapes,
                          uint32_t count, struct order *order)
{
    uint32_t *places = order->ends;
    for (uint32_t i = 0; i < count; i++)
        places[shapes[i].plain_size + shapes[i].escapes + 1] += vocab_link_is_phrase(links[i]);
    for (size_t size = 0; size <= VOCAB_PHRASE_MAX; size++)
        places[size + 1] += places[size];
    for (uint32_t i = 0; i < count; i++) {
        if (vocab_link_is_phrase(links[i]))
            order->numbers[places[shapes[i].plain_size + shapes[i].escapes]++] = i;
    }
}

/* Each phrase adds at most one edge for each token of its right part. `extra` starts zeroed, and
 * gets each entry's number of tokens less 1. */
static size_t most_edges(const struct vocab_link *links, const struct order *order, uint8_t *extra)
{
    size_t edges = 0;
    for (size_t i = 0; i < order->ends[VOCAB_PHRASE_MAX]; i++) {
        struct vocab_link link = links[order->numbers[i]];
        extra[order->numbers[i]] = (uint8_t)(extra[link.left] + extra[link.right] + 1);
        edges += extra[link.right] + 1U;
    }
    return edges;
}

static void add_in_order(struct trie *trie, const struct vocab_link *links,
                         const struct order *order)
{
    size_t at = 0;
    for (size_t size = 0; size <= VOCAB_PHRASE_MAX; size++) {
        while (at < order->ends[size]) {
            size_t count = order->ends[size] - at < BATCH ? order->ends[size] - at : BATCH;
            add_batch(trie, links, order->numbers + at, count);
            at += count;
        }
    }
}

void trie_free(struct trie *trie)
{
    pages_unmap(trie->buckets, buckets_size(trie->bits));
    pages_unmap(trie->aliases, INNER_MAX * sizeof *trie->aliases);
    pages_unmap(trie->slots, TRIE_FIRST_INNER * sizeof *trie->slots);
    *trie = (struct trie){0};
}

int trie_build(struct trie *trie, const struct vocab_link *links,
               const struct vocab_packed_shape *shapes, uint32_t count)
{
    unsigned bits = trie->buckets && trie_is_crowded(trie) ? trie->bits + 1 : TRIE_BITS_MIN;
    trie_free(trie);
    struct order order = {.numbers = calloc(count, sizeof *order.numbers)};
    uint8_t *extra = calloc(count, sizeof *extra);
    trie->aliases = pages_map(INNER_MAX * sizeof *trie->aliases);
    trie->slots = pages_map(TRIE_FIRST_INNER * sizeof *trie->slots);
    if (order.numbers && extra && trie->aliases && trie->slots) {
        order_phrases(links, shapes, count, &order);
        size_t edges = most_edges(links, &order, extra);
        while (bits < BITS_MAX && edges > edges_at_ease(bits))
            bits++;
        trie->bits = bits;
        trie->buckets = pages_map(buckets_size(bits));
    }
    if (trie->buckets)
        add_in_order(trie, links, &order);
    else
        trie_free(trie);
    free(order.numbers);
    free(extra);
    return trie->buckets ? 0 : -ENOMEM;
}
