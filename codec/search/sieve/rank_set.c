#include "codec/search/sieve/rank_set.h"

#include "codec/error.h"

#include <stdlib.h>

enum {
    FIRST_SLOT_BITS = 8
};

/* With phrases, about a quarter of a text's codewords have one byte, half have two, and the rest
 * three. Nothing is known within a length, whose ranks are not in order of frequency. */
static void guess_shares(struct rank_set *set)
{
    double two = (double)set->code.s * set->code.c;
    double three = set->universe > 4 * two ? set->universe - two : 3 * two;
    set->shares[0] = 0.25 / set->code.s;
    set->shares[1] = 0.5 / two;
    set->shares[2] = 0.25 / three;
}

int rank_set_init(struct rank_set *set, const struct vocab *vocab)
{
    *set = (struct rank_set){
        .code = vocab_code(vocab), .universe = vocab_size(vocab), .slot_bits = FIRST_SLOT_BITS};
    guess_shares(set);
    set->bits = calloc(set->universe / 64 + 1, sizeof *set->bits);
    set->slots = calloc((size_t)1 << set->slot_bits, sizeof *set->slots);
    if (set->bits && set->slots)
        return 0;
    rank_set_free(set);
    return -ENOMEM;
}

void rank_set_free(struct rank_set *set)
{
    free(set->bits);
    free(set->members);
    free(set->slots);
    *set = (struct rank_set){0};
}

static int grow_slots(struct rank_set *set)
{
    uint32_t *old = set->slots;
    size_t old_count = (size_t)1 << set->slot_bits;
    uint32_t *slots = calloc(4 * old_count, sizeof *slots);
    if (!slots)
        return -ENOMEM;
    set->slots = slots;
    set->slot_bits += 2;
    for (size_t i = 0; i < old_count; i++)
        if (old[i])
            *rank_set_slot(set, old[i] >> MARK_BITS) = old[i];
    free(old);
    return 0;
}

int rank_set_add(struct rank_set *set, uint32_t rank, unsigned marks)
{
    if (2 * set->count >= (size_t)1 << set->slot_bits && grow_slots(set))
        return -ENOMEM;
    uint32_t *slot = rank_set_slot(set, rank);
    if (!(marks & ~*slot))
        return 0;
    if (!*slot) {
        if (array_reserve(&set->members, &set->capacity, set->count + 1, sizeof *set->members))
            return -ENOMEM;
        set->members[set->count++] = rank;
        set->bits[rank / 64] |= 1ULL << rank % 64;
        set->share += set->shares[dense_short_length(set->code, rank) - 1];
    }
    *slot |= rank << MARK_BITS | marks;
    return 1;
}
