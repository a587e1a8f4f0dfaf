#include "codec/search/sieve/grams.h"

#include "codec/byte_masks.h"
#include "codec/error.h"
#include "codec/search/fold.h"
#include "codec/token.h"

#include <endian.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* A filter has 16 << order bytes. The memo points `order` bytes into it, so that the bits to
     * test are known without a first cache miss for a header. */
    FILTER_ALIGNMENT = 16,
    ORDER_MAX = 9,
    FILTER_OVERHEAD = 16, /* the allocator's */

    GRAMS_PER_TERM = 16,
    GRAMS_PREFETCHED = 6,
    /* With more, testing the terms one by one costs as much as unpacking the tokens. */
    QUERY_TERMS_MAX = 64,
};

/* Process-wide, because the memory is. */
static atomic_size_t filters_size;

/* The memo of a list for which a filter would rule nothing out. */
static const char useless = 1;
/* The memo of an empty list. */
static const char empty = 2;

struct gram_query {
    size_t count;
    struct term_grams {
        size_t count;
        uint32_t hashes[GRAMS_PER_TERM];
    } terms[];
};

static inline uint32_t hash_gram(uint64_t gram)
{
    return (uint32_t)(gram * 0x9e3779b97f4a7c15 >> 40);
}

/* `window` holds a token's last eight bytes so far, the latest lowest, after the newline before it.
 */
static inline uint32_t hash_four(uint64_t window)
{
    return hash_gram((uint32_t)window);
}

static inline uint32_t hash_three(uint64_t window)
{
    return hash_gram((window & 0xffffff) | 1ULL << 32);
}

/* A term of one byte has nothing else, so a byte sets two bits. */
static inline uint32_t hash_byte(uint8_t byte, unsigned which)
{
    return hash_gram(byte * 0x01010101ULL * (which + 1) | 2ULL << 32);
}

/* So does a whole token, known by its end and its size with one newline. */
static inline uint32_t hash_token(uint64_t window, size_t size, unsigned which)
{
    uint64_t mixed = (window + size) * 0xff51afd7ed558ccd;
    return hash_gram((mixed ^ mixed >> 32) + which * 0x632be5ab);
}

static void add_hash(struct term_grams *grams, uint32_t hash)
{
    if (grams->count < GRAMS_PER_TERM)
        grams->hashes[grams->count++] = hash;
}

/* `framed` is the folded term, with a newline at each edge that is a token's. The rarest kinds of
 * gram come first, and are taken from all over a long term. */
static void collect_grams(struct bytes framed, struct term_grams *grams)
{
    const uint8_t *text = framed.data;
    if (text[0] == '\n' && text[framed.size - 1] == '\n') {
        uint64_t window = 0;
        for (size_t i = 0; i < framed.size; i++)
            window = window << 8 | text[i];
        add_hash(grams, hash_token(window, framed.size - 1, 0));
        add_hash(grams, hash_token(window, framed.size - 1, 1));
    }
    size_t stride = framed.size / GRAMS_PER_TERM + 1;
    for (size_t length = 4; length >= 3; length--) {
        uint64_t window = 0;
        for (size_t i = 0; i < framed.size; i++) {
            window = window << 8 | text[i];
            if (i + 1 >= length && (framed.size - 1 - i) % stride == 0)
                add_hash(grams, length == 4 ? hash_four(window) : hash_three(window));
        }
    }
    for (size_t i = 0; i < framed.size && framed.size <= 4; i++) {
        add_hash(grams, hash_byte(text[i], 0));
        add_hash(grams, hash_byte(text[i], 1));
    }
}

static int grams_of_term(const struct term *term, struct term_grams *grams)
{
    uint8_t *framed = malloc(term->text.size + 2);
    if (!framed)
        return -ENOMEM;
    size_t size = 0;
    if (term->left != TERM_EDGE_FREE)
        framed[size++] = '\n';
    size += term_fold(term->text, framed + size);
    if (term->right != TERM_EDGE_FREE)
        framed[size++] = '\n';
    collect_grams((struct bytes){framed, size}, grams);
    free(framed);
    return 0;
}

int gram_query_create(const struct term *terms, size_t count, struct gram_query **query)
{
    *query = NULL;
    if (count > QUERY_TERMS_MAX)
        return 0;
    for (size_t i = 0; i < count; i++)
        if (terms[i].text.size == 0 || terms[i].fragment)
            return 0;
    struct gram_query *made = calloc(1, sizeof *made + count * sizeof *made->terms);
    if (!made)
        return -ENOMEM;
    for (; made->count < count; made->count++) {
        if (grams_of_term(&terms[made->count], &made->terms[made->count])) {
            free(made);
            return -ENOMEM;
        }
    }
    *query = made;
    return 0;
}

void gram_query_destroy(struct gram_query *query)
{
    free(query);
}

struct filter {
    uint8_t *bits;
    size_t size; /* in bytes; a power of two */
};

static size_t size_of_order(size_t order)
{
    return (size_t)FILTER_ALIGNMENT << order;
}

/* Its size is 0 if the memo holds no filter. */
static inline struct filter filter_in(void *memo)
{
    if (!memo || memo == &useless || memo == &empty)
        return (struct filter){NULL, 0};
    size_t order = (uintptr_t)memo % FILTER_ALIGNMENT;
    return (struct filter){(uint8_t *)memo - order, size_of_order(order)};
}

static inline uint8_t *byte_of(struct filter filter, uint32_t hash)
{
    return &filter.bits[hash >> 3 & (filter.size - 1)];
}

static inline unsigned get_bit(struct filter filter, uint32_t hash)
{
    return (unsigned)*byte_of(filter, hash) >> (hash & 7) & 1U;
}

/* Bits are first set in a byte each, which takes a store and no load. */
static void fill_filter(struct filter filter, struct bytes folded)
{
    uint8_t set[8 * FILTER_ALIGNMENT << ORDER_MAX], seen[256] = {0};
    size_t mask = 8 * filter.size - 1, start = 0;
    memset(set, 0, mask + 1);
    uint64_t window = '\n';
    for (size_t i = 0; i < folded.size; i++) {
        uint8_t byte = folded.data[i];
        window = window << 8 | byte;
        seen[byte] = set[hash_three(window) & mask] = set[hash_four(window) & mask] = 1;
        if (byte == '\n') {
            set[hash_token(window, i + 1 - start, 0) & mask] = 1;
            set[hash_token(window, i + 1 - start, 1) & mask] = 1;
            window = '\n';
            start = i + 1;
        }
    }
    for (unsigned byte = 0; byte < 256; byte++)
        for (unsigned which = 0; seen[byte] && which < 2; which++)
            set[hash_byte((uint8_t)byte, which) & mask] = 1;
    for (size_t i = 0; i < filter.size; i++) {
        uint64_t eight;
        memcpy(&eight, set + 8 * i, sizeof eight);
        filter.bits[i] = (uint8_t)(le64toh(eight) * 0x0102040810204080 >> 56);
    }
}

/* The share of set bits, in percent. */
static size_t fullness(struct filter filter)
{
    size_t set = 0;
    for (size_t i = 0; i < filter.size; i += sizeof(uint64_t)) {
        uint64_t word;
        memcpy(&word, filter.bits + i, sizeof word);
        set += mask_count(word);
    }
    return 100 * set / (8 * filter.size);
}

/* Halves the filter while it is sparse. It ends up at most about 30% full, so that even a term of
 * four letters, with its one long gram, rules out most of the lists that lack it. Once a third of
 * the budget is gone it may reach 44%, near where a bit of memory does most. */
static size_t shrink(struct filter *filter, size_t order)
{
    size_t sparse = gram_filters_size() < GRAM_FILTERS_BUDGET / 3 ? 16 : 25;
    for (; order > 0 && fullness(*filter) <= sparse; order--) {
        filter->size /= 2;
        for (size_t i = 0; i < filter->size; i++)
            filter->bits[i] |= filter->bits[filter->size + i];
    }
    return order;
}

/* Whether grep -w sees an edge inside some word, which happens if the C library's idea of letters
 * is not the format's. Grams know only the edges of tokens. */
static bool has_inner_edges(struct bytes text)
{
    for (size_t at = 0; at < text.size;) {
        if (text.size - at >= MASK_BYTES && !mask_between(text.data + at, 0xc0, 0xff)) {
            at += MASK_BYTES;
            continue;
        }
        uint32_t code_point;
        at += character_decode(text.data + at, text.size - at, &code_point);
        if (code_point >= 0x80 && code_point < CHARACTER_STRAY && !word_character(code_point) &&
            token_class_of(code_point) == TOKEN_WORD)
            return true;
    }
    return false;
}

/* Filters get smaller as the budget runs out, so that it covers more lists. */
static size_t order_for(size_t token_bytes)
{
    size_t most = ORDER_MAX - 4 * gram_filters_size() / GRAM_FILTERS_BUDGET, order = 0;
    while (order < most && size_of_order(order) < token_bytes + 32)
        order++;
    return order;
}

bool gram_filter_is_wanted(const gram_slot *slot)
{
    return !atomic_load_explicit(slot, memory_order_relaxed) &&
           gram_filters_size() < GRAM_FILTERS_BUDGET;
}

static void *create_memo(struct token_list tokens)
{
    if (tokens.text.size == 0)
        return (void *)&empty;
    uint8_t bits[FILTER_ALIGNMENT << ORDER_MAX];
    size_t order = order_for(tokens.text.size);
    struct filter filter = {bits, size_of_order(order)};
    fill_filter(filter, (struct bytes){tokens.folded, tokens.text.size});
    order = shrink(&filter, order);
    if (fullness(filter) > 90 || has_inner_edges(tokens.text))
        return (void *)&useless;
    uint8_t *kept = aligned_alloc(FILTER_ALIGNMENT, filter.size);
    if (!kept)
        return NULL;
    memcpy(kept, bits, filter.size);
    atomic_fetch_add(&filters_size, filter.size + FILTER_OVERHEAD);
    return kept + order;
}

static void destroy_memo(void *memo)
{
    struct filter filter = filter_in(memo);
    if (filter.size)
        atomic_fetch_sub(&filters_size, filter.size + FILTER_OVERHEAD);
    free(filter.bits);
}

void gram_filter_attach(gram_slot *slot, struct token_list tokens)
{
    void *memo = create_memo(tokens), *none = NULL;
    if (!atomic_compare_exchange_strong(slot, &none, memo))
        destroy_memo(memo);
}

void gram_filter_detach(gram_slot *slot)
{
    destroy_memo(atomic_exchange(slot, NULL));
}

void gram_filter_prefetch(const gram_slot *slot, const struct gram_query *query)
{
    struct filter filter = filter_in(atomic_load_explicit(slot, memory_order_relaxed));
    for (size_t i = 0; query && filter.size && i < query->count && i < 4; i++)
        for (size_t gram = 0; gram < GRAMS_PREFETCHED; gram++)
            __builtin_prefetch(byte_of(filter, query->terms[i].hashes[gram]));
}

static bool may_hold(struct filter filter, const struct term_grams *grams)
{
    /* The first few are tested together, since a branch on each would be a coin toss. */
    unsigned present = 1;
    for (size_t i = 0; i < grams->count && (i < GRAMS_PREFETCHED || present); i++)
        present &= get_bit(filter, grams->hashes[i]);
    return present;
}

bool gram_filter_rules_out(const gram_slot *slot, const struct gram_query *query)
{
    void *memo = atomic_load_explicit(slot, memory_order_acquire);
    struct filter filter = filter_in(memo);
    if (!query || !filter.size)
        return memo == &empty;
    for (size_t i = 0; i < query->count; i++)
        if (may_hold(filter, &query->terms[i]))
            return false;
    return true;
}

void gram_filters_forgo(void)
{
    atomic_fetch_add(&filters_size, GRAM_FILTERS_BUDGET);
}

size_t gram_filters_size(void)
{
    return atomic_load_explicit(&filters_size, memory_order_relaxed);
}
