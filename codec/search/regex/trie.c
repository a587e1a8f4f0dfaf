#include "codec/search/regex/trie.h"

#include "codec/search/source.h"

#include <endian.h>
#include <stdlib.h>

enum {
    ROOT = 1,
    FIRST_NODE = 2, /* an edge leads to the node numbered this plus its place in the table */
    ENDS_STRING = 1 << 30,
    FILTER_BITS_MIN = 10,
    FILTER_BITS_MAX = 20,
    STRETCH = 64 * 1024, /* bytes between looks at the stop flag */
};

static const uint64_t every_byte = 0x0101010101010101;
static const uint64_t golden_ratio = 0x9e3779b97f4a7c15;

/* Symbols are bytes or, when case is ignored, upper-case code points. */
struct edge {
    uint32_t parent; /* 0 in a free place */
    uint32_t symbol; /* with ENDS_STRING if one ends where the edge leads */
};

struct literal_trie {
    struct edge *edges;
    size_t edge_capacity;
    bool ignore_case;
    bool has_empty;

    /* A head is eight bytes of text, ORed with `case_bits` and cut down by `head_mask` to the
     * length of the shortest string. One that has any of `wide_bits` may fold to anything. */
    uint64_t head_mask, case_bits, wide_bits;
    uint8_t *filter; /* not 0 at the hash of each string's head */
    unsigned filter_shift;
};

static size_t take_symbol(const struct literal_trie *trie, struct bytes text, size_t at,
                          uint32_t *symbol)
{
    size_t length = 1;
    *symbol = text.data[at];
    if (trie->ignore_case) {
        length = character_decode(text.data + at, text.size - at, symbol);
        *symbol = fold_upper(*symbol);
    }
    return length;
}

/* The place of the edge, or the free one where it belongs. */
static size_t find_edge(const struct literal_trie *trie, uint32_t parent, uint32_t symbol)
{
    uint64_t hash = ((uint64_t)parent << 24 | symbol) * golden_ratio;
    size_t place = (size_t)((hash >> 32) * trie->edge_capacity >> 32);
    for (;;) {
        struct edge edge = trie->edges[place];
        if (!edge.parent || (edge.parent == parent && edge.symbol % ENDS_STRING == symbol))
            return place;
        if (++place == trie->edge_capacity)
            place = 0;
    }
}

static size_t filter_place(const struct literal_trie *trie, uint64_t bytes)
{
    return (size_t)(((bytes | trie->case_bits) & trie->head_mask) * golden_ratio >>
                    trie->filter_shift);
}

static void add_string(struct literal_trie *trie, struct bytes string)
{
    uint32_t node = ROOT, symbol;
    uint64_t head = 0;
    for (size_t at = 0, count = 0; at < string.size; count++) {
        at += take_symbol(trie, string, at, &symbol);
        if (count < sizeof head)
            head |= (uint64_t)(uint8_t)symbol << 8 * count;
        size_t place = find_edge(trie, node, symbol);
        trie->edges[place].parent = node;
        trie->edges[place].symbol |= symbol | (at == string.size ? ENDS_STRING : 0);
        node = FIRST_NODE + (uint32_t)place;
    }
    trie->has_empty |= string.size == 0;
    trie->filter[filter_place(trie, head)] = 1;
}

static void plan_filter(struct literal_trie *trie, struct bytes strings)
{
    size_t shortest = sizeof trie->head_mask, count = 0;
    for (struct bytes string; source_next_line(&strings, &string); count++) {
        size_t symbols = 0;
        uint32_t symbol;
        for (size_t at = 0; at < string.size && symbols < shortest; symbols++)
            at += take_symbol(trie, string, at, &symbol);
        shortest = symbols;
    }
    for (size_t i = 0; i < shortest; i++)
        trie->head_mask = trie->head_mask << 8 | 0xff;
    if (trie->ignore_case) {
        trie->case_bits = ('a' - 'A') * every_byte;
        trie->wide_bits = 0x80 * every_byte & trie->head_mask;
    }
    unsigned bits = FILTER_BITS_MIN;
    while (bits < FILTER_BITS_MAX && (size_t)1 << bits < 64 * count)
        bits++;
    trie->filter_shift = 64 - bits;
}

int trie_create(struct bytes strings, bool ignore_case, struct literal_trie **trie)
{
    struct literal_trie *made = calloc(1, sizeof *made);
    if (!made)
        return -ENOMEM;
    made->ignore_case = ignore_case;
    plan_filter(made, strings);
    /* Misses are the rule, and end soonest in a sparse table; a large one must stay compact. */
    made->edge_capacity =
        strings.size + strings.size / 4 + 1 + 2 * (strings.size < STRETCH ? strings.size : STRETCH);
    made->edges = calloc(made->edge_capacity, sizeof *made->edges);
    made->filter = calloc((size_t)1 << (64 - made->filter_shift), 1);
    if (!made->edges || !made->filter) {
        trie_destroy(made);
        return -ENOMEM;
    }
    for (struct bytes string; source_next_line(&strings, &string);)
        add_string(made, string);
    *trie = made;
    return 0;
}

void trie_destroy(struct literal_trie *trie)
{
    if (!trie)
        return;
    free(trie->edges);
    free(trie->filter);
    free(trie);
}

bool trie_longest(const struct literal_trie *trie, struct bytes text, size_t start, size_t limit,
                  size_t *end)
{
    bool found = trie->has_empty;
    uint32_t node = ROOT, symbol;
    *end = start;
    for (size_t at = start; at < limit;) {
        at += take_symbol(trie, text, at, &symbol);
        size_t place = find_edge(trie, node, symbol);
        if (!trie->edges[place].parent || at > limit)
            break;
        if (trie->edges[place].symbol & ENDS_STRING) {
            found = true;
            *end = at;
        }
        node = FIRST_NODE + (uint32_t)place;
    }
    return found;
}

static bool may_start(const struct literal_trie *trie, uint64_t bytes)
{
    bytes = le64toh(bytes);
    if (bytes & trie->wide_bits)
        return (bytes & 0xc0) != 0x80;
    return trie->filter[filter_place(trie, bytes)];
}

/* The first place in [at, end) that passes the filter, or `end`. */
static size_t next_start(const struct literal_trie *trie, struct bytes text, size_t at, size_t end)
{
    for (uint64_t bytes; at < end && at + sizeof bytes <= text.size; at++) {
        memcpy(&bytes, text.data + at, sizeof bytes);
        if (may_start(trie, bytes))
            return at;
    }
    for (; at < end; at++) {
        uint64_t bytes = 0;
        for (size_t i = text.size; i > at; i--)
            bytes = bytes << 8 | text.data[i - 1];
        if (may_start(trie, htole64(bytes)))
            break;
    }
    return at;
}

int trie_search(const struct literal_trie *trie, struct effort *effort, struct bytes text,
                size_t from, struct span *match)
{
    for (size_t at = from; at <= text.size;) {
        size_t end = text.size - at < STRETCH ? text.size + 1 : at + STRETCH;
        for (; (at = next_start(trie, text, at, end)) < end; at++) {
            match->start = at;
            if (trie_longest(trie, text, at, text.size, &match->end))
                return 1;
        }
        int status = effort_spend(effort, 0);
        if (status)
            return status;
    }
    return 0;
}
