/* Gives a draft's entries their ranks.
 *
 * Counts decide the length of each codeword. Within one length the order is free, and entries are
 * grouped by their rarest word, the groups in bytewise order. A search for a word then looks for a
 * few runs of neighbouring codewords, and the saved vocabulary is small.
 */
#include "codec/trainer/draft.h"

#include <errno.h>
#include <stdlib.h>

enum {
    /* Ranks to leave room for, however small the sample. */
    ROOM_MIN = 1400000,
    RADIX_BITS = 11,
};

/* Sorts `order` by keys[order[i]], keeping equal ones as they are. `spare` is as large. */
static void sort_by_key(uint32_t *order, uint32_t *spare, uint32_t count, const uint32_t *keys)
{
    for (unsigned shift = 0; shift < 32; shift += RADIX_BITS) {
        const uint32_t mask = (1 << RADIX_BITS) - 1;
        uint32_t places[(1 << RADIX_BITS) + 1] = {0};
        for (uint32_t i = 0; i < count; i++)
            places[(keys[order[i]] >> shift & mask) + 1]++;
        for (uint32_t digit = 0; digit < mask; digit++)
            places[digit + 1] += places[digit];
        for (uint32_t i = 0; i < count; i++)
            spare[places[keys[order[i]] >> shift & mask]++] = order[i];
        memcpy(order, spare, count * sizeof *order);
    }
}

static struct dense_code best_code(const struct draft *draft, const uint32_t *order, uint32_t count,
                                   uint64_t *counts)
{
    for (uint32_t rank = 0; rank < count; rank++)
        counts[rank] = draft->counts[order[rank]];
    uint64_t room = 2 * (uint64_t)count;
    room = room < ROOM_MIN ? ROOM_MIN : room > VOCAB_SIZE_MAX ? VOCAB_SIZE_MAX : room;
    return dense_best(256, counts, count, room);
}

int draft_order_by_count(const struct draft *draft, uint32_t **order, uint32_t *count,
                         struct dense_code *code)
{
    uint32_t *sorted = calloc(draft->size, sizeof *sorted);
    uint32_t *keys = calloc(draft->size, 2 * sizeof *keys);
    uint64_t *counts = calloc(draft->size, sizeof *counts);
    int result = sorted && keys && counts ? 0 : -ENOMEM;
    if (!result) {
        *count = 0;
        for (uint32_t number = 0; number < draft->size; number++) {
            keys[number] = ~draft->counts[number];
            if (!draft->dropped[number])
                sorted[(*count)++] = number;
        }
        sort_by_key(sorted, keys + draft->size, *count, keys);
        *code = best_code(draft, sorted, *count, counts);
        *order = sorted;
    } else {
        free(sorted);
    }
    free(keys);
    free(counts);
    return result;
}

/* All arrays are indexed by an entry's number, but for `order` and `spare`. */
struct ranking {
    const struct draft *draft;
    struct dense_code code;
    uint32_t *order;
    uint32_t count;
    uint32_t *spare;
    uint32_t *keys;
    uint32_t *lengths;
    uint32_t *rarest; /* the token that names the entry's group */
    uint32_t *groups; /* the place of that token in bytewise order */
    uint32_t *depths; /* how deep in the entry it lies */
    uint32_t *ranks;
};

/* Words are what people search for, so any word is rarer than any separator or escape. */
static uint64_t commonness(const struct draft *draft, uint32_t token)
{
    struct vocab_link link = draft->links[token];
    uint64_t kind = link.right != VOCAB_LINK_TOKEN ? 2 : link.left == TOKEN_SEPARATOR;
    return kind << 32 | draft->sample->tokens[draft->sources[token]].count;
}

static int compare_tokens(const void *a, const void *b, void *context)
{
    const struct draft *draft = context;
    struct bytes left = sample_token_text(draft->sample, draft->sources[*(const uint32_t *)a]);
    struct bytes right = sample_token_text(draft->sample, draft->sources[*(const uint32_t *)b]);
    int order = memcmp(left.data, right.data, left.size < right.size ? left.size : right.size);
    return order ? order : (int)left.size - (int)right.size;
}

/* Whether a phrase has its rarest word from its right part. */
static bool anchored_right(const struct ranking *ranking, uint32_t number)
{
    return ranking->rarest[number] != ranking->rarest[ranking->draft->links[number].left];
}

static void find_groups(struct ranking *ranking)
{
    struct draft draft = *ranking->draft;
    uint32_t *tokens = ranking->spare;
    for (uint32_t number = 0; number < draft.token_count; number++)
        tokens[number] = ranking->rarest[number] = number;
    qsort_r(tokens, draft.token_count, sizeof *tokens, compare_tokens, &draft);
    for (uint32_t place = 0; place < draft.token_count; place++)
        ranking->groups[tokens[place]] = place;
    for (uint32_t number = draft.token_count; number < draft.size; number++) {
        struct vocab_link link = draft.links[number];
        bool on_right = commonness(&draft, ranking->rarest[link.right]) <
                        commonness(&draft, ranking->rarest[link.left]);
        uint32_t anchor = on_right ? link.right : link.left;
        ranking->rarest[number] = ranking->rarest[anchor];
        ranking->groups[number] = ranking->groups[anchor];
        ranking->depths[number] = ranking->depths[anchor] + 1;
    }
}

static void sort_by(struct ranking *ranking, const uint32_t *keys)
{
    sort_by_key(ranking->order, ranking->spare, ranking->count, keys);
}

/* Sorts by length, group and depth, and takes the result for the ranks. */
static void sort_into_groups(struct ranking *ranking)
{
    for (uint32_t number = 0; number < ranking->draft->size; number++)
        ranking->keys[number] =
            (ranking->lengths[number] << TRIE_NUMBER_BITS | ranking->groups[number]) << 8 |
            ranking->depths[number];
    sort_by(ranking, ranking->keys);
    for (uint32_t rank = 0; rank < ranking->count; rank++)
        ranking->ranks[ranking->order[rank]] = rank;
}

/* Sorts phrases by the ranks that their parts have so far: first the one with the rarest word. */
static void sort_by_parts(struct ranking *ranking)
{
    const struct draft *draft = ranking->draft;
    for (unsigned pass = 0; pass < 2; pass++) {
        for (uint32_t number = draft->token_count; number < draft->size; number++) {
            struct vocab_link link = draft->links[number];
            bool on_right = anchored_right(ranking, number);
            uint32_t part = on_right == (pass == 1) ? link.right : link.left;
            ranking->keys[number] = ranking->ranks[part] << 1 | (pass == 1 && on_right);
        }
        sort_by(ranking, ranking->keys);
    }
}

static int define_entries(const struct ranking *ranking, struct vocab *vocab)
{
    const struct draft *draft = ranking->draft;
    int result = 0;
    for (uint32_t rank = 0; rank < ranking->count && !result; rank++) {
        uint32_t number = ranking->order[rank];
        struct vocab_link link = draft->links[number];
        if (vocab_link_is_phrase(link))
            link = (struct vocab_link){ranking->ranks[link.left], ranking->ranks[link.right]};
        if (link.right == VOCAB_LINK_TOKEN)
            result = vocab_define_token(vocab, rank,
                                        sample_token_text(draft->sample, draft->sources[number]));
        else
            vocab_define_link(vocab, rank, link);
    }
    if (!result)
        result = vocab_publish(vocab, ranking->count);
    return result ? result : vocab_seal(vocab, draft->has_columns);
}

static void rank_entries(struct ranking *ranking)
{
    for (uint32_t rank = 0; rank < ranking->count; rank++)
        ranking->lengths[ranking->order[rank]] = dense_short_length(ranking->code, rank);
    find_groups(ranking);
    sort_into_groups(ranking);
    /* Each round settles one more level of nesting, and few phrases have many. */
    for (unsigned round = 0; round < 2; round++) {
        sort_by_parts(ranking);
        sort_into_groups(ranking);
    }
}

int draft_finish(const struct draft *draft, struct vocab **vocab)
{
    struct ranking ranking = {.draft = draft};
    uint32_t **arrays[] = {&ranking.spare,  &ranking.keys,   &ranking.lengths, &ranking.rarest,
                           &ranking.groups, &ranking.depths, &ranking.ranks};
    size_t array_count = sizeof arrays / sizeof *arrays;
    uint32_t *memory = calloc(draft->size, array_count * sizeof *memory);
    if (!memory)
        return -ENOMEM;
    for (size_t i = 0; i < array_count; i++)
        *arrays[i] = memory + i * draft->size;

    struct vocab *made = NULL;
    int result = draft_order_by_count(draft, &ranking.order, &ranking.count, &ranking.code);
    if (!result)
        result = vocab_create(ranking.code, &made);
    if (!result) {
        rank_entries(&ranking);
        result = define_entries(&ranking, made);
    }
    if (result)
        vocab_destroy(made);
    else
        *vocab = made;
    free(ranking.order);
    free(memory);
    return result;
}
