#include "codec/search/candidates/rank_set.h"

#include "codec/error.h"

#include <stdlib.h>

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
    *set = (struct rank_set){.code = vocab_code(vocab), .universe = vocab_size(vocab)};
    guess_shares(set);
    set->bits = calloc(set->universe / 64 + 1, sizeof *set->bits);
    set->marks = malloc(set->universe + 1);
    if (set->bits && set->marks)
        return 0;
    rank_set_free(set);
    return -ENOMEM;
}

void rank_set_free(struct rank_set *set)
{
    free(set->bits);
    free(set->members);
    free(set->marks);
    *set = (struct rank_set){0};
}

int rank_set_add(struct rank_set *set, uint32_t rank, unsigned marks)
{
    unsigned had = rank_set_marks(set, rank);
    if (!(marks & ~had))
        return 0;
    if (!had) {
        if (set->count == set->capacity &&
            array_reserve(&set->members, &set->capacity, set->count + 1, sizeof *set->members))
            return -ENOMEM;
        set->members[set->count++] = rank;
        set->bits[rank / 64] |= 1ULL << rank % 64;
        set->share += set->shares[dense_short_length(set->code, rank) - 1];
    }
    set->marks[rank] = (uint8_t)(had | marks);
    return 1;
}
