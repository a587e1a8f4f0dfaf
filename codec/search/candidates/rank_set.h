/* A bitmap over a vocabulary's ranks: the entries that contain a wanted token. Each member has
 * marks that say on which of its lines the token lies. */
#ifndef CODEC_SEARCH_CANDIDATES_RANK_SET_H
#define CODEC_SEARCH_CANDIDATES_RANK_SET_H

#include "codec/simd/kernels.h"
#include "codec/vocab.h"

/* An entry may hold newlines, and so parts of several lines. With none, its first is its last. */
enum {
    MARK_FIRST_LINE = 1,
    MARK_INNER_LINE = 2,
    MARK_LAST_LINE = 4,
    MARK_UNSURE = 8, /* some term that it passed is not decisive */
    MARK_ALL = 15,
};

struct rank_set {
    struct dense_code code;
    uint32_t universe; /* the vocabulary's size when the set was made; members lie below it */
    uint64_t *bits;    /* universe + 1 of them */
    uint8_t *marks;    /* by rank; set for members only */
    uint32_t *members; /* in the order of their adding */
    size_t count, capacity;
    /* The share of a text's codewords that are members, guessed from their lengths. */
    double share;
    double shares[DENSE_CODEWORD_MAX]; /* of one codeword, by its length less one */
};

/* An empty set over the entries that the vocabulary has now. */
int rank_set_init(struct rank_set *set, const struct vocab *vocab);
/* A zeroed set may be freed too. */
void rank_set_free(struct rank_set *set);
/* Adds a rank below `universe`, or adds to its marks, which are not 0. Returns 1 if that changed
 * anything, else 0, or -ENOMEM. */
int rank_set_add(struct rank_set *set, uint32_t rank, unsigned marks);

static inline struct rank_bits rank_set_bits(const struct rank_set *set)
{
    return (struct rank_bits){set->bits, set->universe};
}

/* Takes any rank. */
static inline bool rank_set_has(const struct rank_set *set, uint32_t rank)
{
    return rank_bits_has(rank_set_bits(set), rank);
}

/* 0 for a rank that is no member. */
static inline unsigned rank_set_marks(const struct rank_set *set, uint32_t rank)
{
    return rank_set_has(set, rank) ? set->marks[rank] : 0;
}

#endif
