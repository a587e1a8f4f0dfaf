/* Finds phrases by merging pairs of neighbours, the most frequent first.
 *
 * Merging one pair at a time would take a pass, or lists of positions, for each. Here a round
 * merges every pair that reaches the round's threshold, unless the next pair is more frequent. The
 * threshold falls from round to round. While it is high, counting a part of the sample will do.
 *
 * A pair that misses the lowest threshold stays rare, and so do the pairs that later merges put in
 * its place. Such a joint is closed, and an entry between two closed joints leaves the working
 * copy.
 */
#include "codec/trainer/draft.h"

#include "codec/pages.h"
#include "codec/trainer/pairs.h"

#include <errno.h>

enum {
    /* In the working copy: no phrase will join this entry to the next. */
    CLOSED = 1 << TRIE_NUMBER_BITS,
    STRETCH = 256, /* entries that are handled together */

    /* The lowest threshold is 2 for a sample below the first length, and 3 below the second.
     * Longer ones take 4: the last percent of their size would cost much memory and time. */
    SHORT_SAMPLE = 4 << 20,
    MEDIUM_SAMPLE = 16 << 20,

    FIRST_THRESHOLD = 4096, /* one use in so many entries */
    THRESHOLD_FALL = 4,
    SIGHTINGS_MIN = 16, /* how often a pair at the threshold occurs in the part that is counted */
    LAST_MERGES = 2048, /* a round with fewer merges than one in so many entries is the last */
    ROUNDS_MAX = 24,
};

struct merger {
    struct draft *draft;
    uint32_t *work; /* its last entry is closed, and a stretch more can be read */
    size_t length;
    uint32_t threshold;
    struct pair_table counts;
    struct pair_table phrases; /* their numbers */
    struct pair_shortlist due; /* the pairs that reach the threshold */
};

/* That of a closed joint is on no list. */
static inline uint64_t key_at(const uint32_t *work)
{
    return pair_key(work[0] & CLOSED ? TRIE_STOP : work[0], work[1] & TRIE_STOP);
}

static size_t stretch_at(const struct merger *merger, size_t at)
{
    return merger->length - at < STRETCH ? merger->length - at : STRETCH;
}

static int find_due_pairs(struct merger *merger)
{
    uint32_t part = merger->threshold / SIGHTINGS_MIN;
    part += part == 0;
    int result = pair_table_reset(&merger->counts, merger->length / part);
    for (size_t at = 0; at < merger->length && !result; at += (size_t)part * STRETCH) {
        uint64_t keys[STRETCH];
        size_t count = 0;
        for (size_t i = 0, size = stretch_at(merger, at); i < size; i++) {
            keys[count] = key_at(merger->work + at + i);
            count += !(merger->work[at + i] & CLOSED);
        }
        pair_table_count(&merger->counts, keys, count);
        result = draft_is_stopped(merger->draft) ? -ECANCELED : 0;
    }
    return result ? result
                  : pair_shortlist_fill(&merger->due, &merger->counts, merger->threshold / part);
}

/* The phrase of two entries, which is made if need be. 0 if it is too long or there is no room. */
static uint32_t phrase_of(struct merger *merger, struct vocab_link link)
{
    struct draft *draft = merger->draft;
    uint64_t key = pair_key(link.left, link.right);
    uint64_t *slot = pair_table_slot(&merger->phrases, key);
    struct vocab_packed_shape shape;
    if (!vocab_join_shapes(draft->shapes[link.left], draft->shapes[link.right], &shape))
        return 0;
    if (*slot)
        return pair_value(*slot);
    if (draft->size == DRAFT_SIZE_MAX || !merger->phrases.room ||
        draft->text_cost + vocab_text_cost(shape) > DRAFT_TEXT_MAX)
        return 0;
    uint32_t number = draft->size++;
    draft->links[number] = link;
    draft->shapes[number] = shape;
    draft->text_cost += vocab_text_cost(shape);
    merger->phrases.room--;
    *slot = key | number;
    return number;
}

/* Where the rewriting of the working copy stands. */
struct sample_rewrite {
    size_t read, written;
    size_t merges;
    uint32_t closed_before; /* CLOSED or 0 */
    uint32_t close_rare;    /* CLOSED in the rounds at the lowest threshold, else 0 */
};

static void merge_stretch(struct merger *merger, struct sample_rewrite *rewrite)
{
    const uint32_t *work = merger->work + rewrite->read;
    size_t size = stretch_at(merger, rewrite->read);
    uint64_t keys[STRETCH + 1];
    uint32_t counts[STRETCH + 1];
    uint32_t *notes[STRETCH + 1];
    for (size_t i = 0; i <= size; i++)
        keys[i] = key_at(work + i);
    pair_shortlist_find(&merger->due, keys, size + 1, counts, notes);

    struct sample_rewrite now = *rewrite;
    size_t i = 0;
    for (; i < size; i++) {
        uint32_t entry = work[i];
        if ((counts[i] > 0) & (counts[i] >= counts[i + 1])) {
            if (!*notes[i])
                *notes[i] = phrase_of(merger, (struct vocab_link){entry, work[i + 1] & TRIE_STOP});
            if (*notes[i]) {
                entry = *notes[i] | (work[i + 1] & CLOSED);
                now.merges++;
                i++;
            } else {
                entry |= CLOSED;
            }
        }
        entry |= now.close_rare & -(uint32_t)(counts[i] == 0);
        merger->work[now.written] = entry;
        now.written += !(entry & now.closed_before);
        now.closed_before = entry & CLOSED;
    }
    now.read += i;
    *rewrite = now;
}

static void copy_sample(struct merger *merger)
{
    const struct sample *sample = merger->draft->sample;
    size_t length = 0;
    for (size_t at = 0; at < sample->length; at++) {
        if (sample->sequence[at] == TRIE_STOP)
            merger->work[length - 1] |= CLOSED;
        else
            merger->work[length++] = sample->sequence[at];
    }
    merger->length = length;
}

static int run_rounds(struct merger *merger)
{
    copy_sample(merger);
    size_t first_length = merger->length;
    uint32_t uses_min = 2U + (first_length >= SHORT_SAMPLE) + (first_length >= MEDIUM_SAMPLE);
    merger->threshold = uses_min;
    while ((size_t)merger->threshold * THRESHOLD_FALL <= first_length / FIRST_THRESHOLD)
        merger->threshold *= THRESHOLD_FALL;
    for (unsigned round = 0; round < ROUNDS_MAX && merger->length > 0; round++) {
        int result = find_due_pairs(merger);
        if (result)
            return result;
        bool lowest = merger->threshold == uses_min;
        struct sample_rewrite rewrite = {.closed_before = CLOSED,
                                         .close_rare = lowest ? CLOSED : 0};
        while (rewrite.read < merger->length)
            merge_stretch(merger, &rewrite);
        merger->length = rewrite.written;
        if (lowest && rewrite.merges <= first_length / LAST_MERGES)
            break;
        if (!lowest)
            merger->threshold /= THRESHOLD_FALL;
    }
    return 0;
}

int draft_merge_pairs(struct draft *draft)
{
    size_t length = draft->sample->length;
    size_t work_size = (length + STRETCH) * sizeof(uint32_t);
    struct merger merger = {.draft = draft, .work = pages_map(work_size)};
    size_t phrases_max =
        length / 2 < 2 * (size_t)DRAFT_SIZE_MAX ? length / 2 : 2 * (size_t)DRAFT_SIZE_MAX;
    int result = merger.work ? pair_table_reset(&merger.phrases, phrases_max) : -ENOMEM;
    if (!result)
        result = run_rounds(&merger);
    pages_unmap(merger.work, work_size);
    pair_table_free(&merger.counts);
    pair_table_free(&merger.phrases);
    pair_shortlist_free(&merger.due);
    return result;
}
