/* Finds phrases by merging pairs of neighbours, the most frequent first.
 *
 * Merging one pair at a time would take a pass, or lists of positions, for each. Here a round
 * counts all pairs and merges every one that reaches the round's threshold and is more frequent
 * than the two that overlap it. The threshold falls from round to round.
 *
 * A pair that is too rare now stays so, and so do the pairs that later merges put in its place.
 * Such a joint is closed for good, and an entry between two closed joints leaves the working copy.
 */
#include "codec/trainer/draft.h"

#include "codec/pages.h"

#include <errno.h>

enum {
    /* In the working copy: no phrase will join this entry to the next. */
    CLOSED = 1 << 30,
    /* A slot is a pair, and below it a value: a count, or the number of a phrase. */
    VALUE_BITS = 64 - 2 * TRIE_NUMBER_BITS,
    VALUE_MAX = (1 << VALUE_BITS) - 1,
    TABLE_BITS_MIN = 8,
    TABLE_BITS_MAX = 24,
    AHEAD = 32,        /* pairs whose slots are fetched ahead */
    STRETCH = 1 << 20, /* entries between two looks at the stop flag */
    USES_MIN = 4,
    ROUNDS_MAX = 24,
};

struct pair_table {
    uint64_t *slots; /* 0 if empty */
    unsigned bits;
    size_t room; /* new pairs beyond this are not kept */
};

struct merger {
    struct draft *draft;
    uint32_t *work; /* its last entry is closed, and AHEAD more can be read */
    size_t length;
    struct pair_table counts;
    struct pair_table phrases;
    uint32_t threshold;
    uint32_t uses_min;
};

static unsigned bits_for(size_t pairs)
{
    unsigned bits = TABLE_BITS_MIN;
    while (bits < TABLE_BITS_MAX && (size_t)1 << bits < pairs)
        bits++;
    return bits;
}

static void table_reset(struct pair_table *table, unsigned bits)
{
    table->bits = bits;
    table->room = ((size_t)1 << bits) / 4 * 3;
}

static inline uint64_t pair_key(uint32_t left, uint32_t right)
{
    return ((uint64_t)(left & TRIE_STOP) << TRIE_NUMBER_BITS | (right & TRIE_STOP)) << VALUE_BITS;
}

static inline size_t table_home(const struct pair_table *table, uint64_t key)
{
    return (size_t)((key >> VALUE_BITS) * 0x9E3779B97F4A7C15 >> (64 - table->bits));
}

/* The pair's slot, or the empty one that it would take. */
static inline uint64_t *table_slot(const struct pair_table *table, uint64_t key)
{
    size_t index = table_home(table, key);
    while ((table->slots[index] ^ key) > VALUE_MAX && table->slots[index])
        index = (index + 1) & (((size_t)1 << table->bits) - 1);
    return &table->slots[index];
}

static inline void fetch_ahead(const struct pair_table *table, const uint32_t *work)
{
    __builtin_prefetch(&table->slots[table_home(table, pair_key(work[AHEAD], work[AHEAD + 1]))]);
}

static void count_pairs(struct merger *merger)
{
    /* In a large text, far fewer pairs are different than there are places. */
    size_t length = merger->length;
    struct pair_table counts = merger->counts;
    table_reset(&counts, bits_for(length < 1 << 21 ? 2 * length : (1 << 22) + length / 2));
    memset(counts.slots, 0, sizeof *counts.slots << counts.bits);
    const uint32_t *work = merger->work;
    for (size_t at = 0; at < length; at++) {
        if (at % STRETCH == 0 && draft_is_stopped(merger->draft))
            break;
        fetch_ahead(&counts, work + at);
        if (work[at] & CLOSED)
            continue;
        uint64_t key = pair_key(work[at], work[at + 1]);
        uint64_t *slot = table_slot(&counts, key);
        uint64_t old = *slot;
        if (!old && !counts.room)
            continue;
        counts.room -= !old;
        *slot = (old | key) + ((old & VALUE_MAX) < VALUE_MAX);
    }
    merger->counts = counts;
}

static inline uint32_t count_at(const struct merger *merger, size_t at)
{
    const uint32_t *work = merger->work + at;
    fetch_ahead(&merger->counts, work);
    if (work[0] & CLOSED)
        return 0;
    return *table_slot(&merger->counts, pair_key(work[0], work[1])) & VALUE_MAX;
}

/* The phrase of two entries, which is made if need be. 0 if it is too long or there is no room. */
static uint32_t phrase_of(struct merger *merger, uint32_t left, uint32_t right)
{
    struct draft *draft = merger->draft;
    uint64_t key = pair_key(left, right);
    uint64_t *slot = table_slot(&merger->phrases, key);
    if (*slot)
        return *slot & VALUE_MAX;
    struct vocab_packed_shape shape;
    if (!vocab_join_shapes(draft->shapes[left], draft->shapes[right], &shape) ||
        draft->size == DRAFT_SIZE_MAX || !merger->phrases.room ||
        draft->text_cost + vocab_text_cost(shape) > DRAFT_TEXT_MAX)
        return 0;
    uint32_t number = draft->size++;
    draft->links[number] = (struct vocab_link){left, right};
    draft->shapes[number] = shape;
    draft->text_cost += vocab_text_cost(shape);
    merger->phrases.room--;
    *slot = key | number;
    return number;
}

/* Rewrites the working copy in place, and returns the number of merges. */
static size_t merge_pairs(struct merger *merger)
{
    uint32_t *work = merger->work;
    size_t kept = 0;
    size_t merges = 0;
    uint32_t closed_before = CLOSED;
    uint32_t count_before = 0;
    uint32_t count = count_at(merger, 0);
    for (size_t at = 0; at < merger->length; at++) {
        uint32_t entry = work[at];
        uint32_t count_after = count_at(merger, at + 1);
        bool best = count >= merger->threshold && count >= count_after && count > count_before;
        uint32_t phrase = best ? phrase_of(merger, entry, work[at + 1] & TRIE_STOP) : 0;
        if (phrase) {
            merges++;
            at++;
            entry = phrase | (count_after < merger->uses_min ? CLOSED : 0);
            count_before = 0;
            count = count_at(merger, at + 1);
        } else {
            entry |= best || count < merger->uses_min ? CLOSED : 0;
            count_before = 1 ? count : 0;
            count = count_after;
        }
        work[kept] = entry;
        kept += !(entry & closed_before);
        closed_before = entry & CLOSED;
    }
    merger->length = kept;
    return merges;
}

static void copy_sample(struct merger *merger)
{
    const struct sample *sample = merger->draft->sample;
    for (size_t at = 0; at < sample->length; at++) {
        if (sample->sequence[at] == TRIE_STOP)
            merger->work[merger->length - 1] |= CLOSED;
        else
            merger->work[merger->length++] = sample->sequence[at];
    }
}

static int run_rounds(struct merger *merger)
{
    copy_sample(merger);
    size_t first_length = merger->length;
    merger->uses_min = USES_MIN;
    merger->threshold = (uint32_t)(first_length / 4096);
    for (unsigned round = 0; round < ROUNDS_MAX && merger->length > 0; round++) {
        if (merger->threshold < merger->uses_min)
            merger->threshold = merger->uses_min;
        count_pairs(merger);
        if (draft_is_stopped(merger->draft))
            return -ECANCELED;
        size_t merges = merge_pairs(merger);
        if (merger->threshold == merger->uses_min && merges <= first_length / 2048)
            break;
        merger->threshold = merger->threshold * 10 / 25;
    }
    return 0;
}

int draft_merge_pairs(struct draft *draft)
{
    size_t length = draft->sample->length;
    size_t work_size = (length + AHEAD + 3) * sizeof(uint32_t);
    size_t counts_size = sizeof(uint64_t) << bits_for(2 * length);
    struct merger merger = {.draft = draft};
    table_reset(&merger.phrases,
                bits_for(length < 2 * DRAFT_SIZE_MAX ? length : 2 * DRAFT_SIZE_MAX));
    size_t phrases_size = sizeof(uint64_t) << merger.phrases.bits;
    merger.work = pages_map(work_size);
    merger.counts.slots = pages_map(counts_size);
    merger.phrases.slots = pages_map(phrases_size);
    int result =
        merger.work && merger.counts.slots && merger.phrases.slots ? run_rounds(&merger) : -ENOMEM;
    pages_unmap(merger.work, work_size);
    pages_unmap(merger.counts.slots, counts_size);
    pages_unmap(merger.phrases.slots, phrases_size);
    return result;
}
