#include "codec/search/words/tracker.h"

#include "codec/search/words/near.h"

#include <stdlib.h>

struct phrase_state {
    uint64_t last_number; /* of the last word that matched an element of this phrase */
    /* Bit i of row d: the latest words match elements 0 to i with at most d errors. */
    uint64_t rows[WORDS_WORD_ERRORS_MAX + 1];
    struct near near;
};

struct open_range {
    struct match_range range;
    uint64_t last_number;
};

/* `words` and `open` are rings, indexed by counters that only grow. */
struct tracker {
    const struct pattern *pattern;
    struct match_range_sink sink;
    size_t ring_mask;
    struct word *words;
    size_t word_count;
    struct open_range *open;
    size_t open_first, open_end;
    struct phrase_state states[];
};

int tracker_create(const struct pattern *pattern, struct tracker **tracker)
{
    size_t capacity = 2;
    while (capacity < (size_t)pattern->reach + 2)
        capacity *= 2;
    struct tracker *made = calloc(1, sizeof *made + pattern->phrase_count * sizeof *made->states);
    if (!made)
        return -ENOMEM;
    made->pattern = pattern;
    made->ring_mask = capacity - 1;
    made->words = calloc(capacity, sizeof *made->words);
    made->open = calloc(capacity, sizeof *made->open);
    if (!made->words || !made->open) {
        tracker_destroy(made);
        return -ENOMEM;
    }
    *tracker = made;
    return 0;
}

void tracker_destroy(struct tracker *tracker)
{
    if (!tracker)
        return;
    free(tracker->words);
    free(tracker->open);
    free(tracker);
}

/* Before any word, the first d elements can be missing at a cost of d. */
static void clear_rows(uint64_t *rows, uint32_t errors)
{
    for (uint32_t d = 0; d <= errors; d++)
        rows[d] = low_bits(d);
}

void tracker_start(struct tracker *tracker, struct match_range_sink sink)
{
    tracker->sink = sink;
    tracker->word_count = tracker->open_first = tracker->open_end = 0;
    for (size_t i = 0; i < tracker->pattern->phrase_count; i++) {
        struct phrase_state *state = &tracker->states[i];
        state->last_number = 0;
        state->near.count = 0;
        clear_rows(state->rows, tracker->pattern->word_errors);
    }
}

/* The word handed in `age` words before the latest. */
static const struct word *recent(const struct tracker *tracker, size_t age)
{
    return &tracker->words[(tracker->word_count - 1 - age) & tracker->ring_mask];
}

static uint64_t mask_in(const struct word_phrase *phrase, const struct word *word)
{
    return word->mask >> phrase->first_slot & low_bits(phrase->length);
}

/* Moves the rows over one word, and tells whether a match ends with it. This is the recurrence of
 * edit distance, a column at a time: a prefix is within d errors if one shorter was and the word
 * matches, or if a neighbouring cell is within d - 1. */
static bool step_forward(uint64_t *rows, uint32_t errors, uint32_t length, uint64_t mask)
{
    uint64_t ends = 0, inherited = 0;
    for (uint32_t d = 0; d <= errors; d++) {
        uint64_t before = rows[d], moved = before << 1 | 1;
        /* The errors left over pay for the elements missing after this one. */
        ends |= (moved & mask) >> (length - 1 - (errors - d));
        rows[d] = (moved & mask) | inherited;
        inherited = before | moved | rows[d] << 1; /* inserted, replaced, missing */
    }
    return ends != 0;
}

static bool ends_match(struct phrase_state *state, const struct word_phrase *phrase,
                       uint32_t errors, uint64_t number, uint64_t mask)
{
    uint64_t gap = number - state->last_number - 1;
    state->last_number = number;
    if (gap > errors)
        clear_rows(state->rows, errors);
    else
        while (gap--)
            step_forward(state->rows, errors, phrase->length, 0);
    return step_forward(state->rows, errors, phrase->length, mask);
}

/* The mirror of step_forward, for rows that are anchored at the match's last word. `entering` is
 * what that word may stand for; it is 0 for the others. Tells whether a match starts here. */
static bool step_backward(uint64_t *rows, uint32_t errors, uint64_t entering, uint64_t mask)
{
    uint64_t starts = 0, inherited = 0;
    for (uint32_t d = 0; d <= errors; d++) {
        uint64_t before = rows[d], matched = (before >> 1 | entering) & mask;
        starts |= matched & low_bits(errors - d + 1);
        rows[d] = matched | inherited;
        inherited = before | before >> 1 | rows[d] >> 1;
        entering |= entering >> 1;
    }
    return starts != 0;
}

/* The first word of the longest match that ends with the latest word. */
static const struct word *start_in_order(const struct tracker *tracker,
                                         const struct word_phrase *phrase)
{
    uint32_t errors = tracker->pattern->word_errors;
    if (errors == 0)
        return recent(tracker, phrase->length - 1);
    uint64_t rows[WORDS_WORD_ERRORS_MAX + 1] = {0};
    uint64_t entering = (uint64_t)1 << (phrase->length - 1);
    const struct word *start = recent(tracker, 0);
    uint64_t number = start->number;
    size_t age = 0;
    for (uint32_t left = phrase->length + errors; left && age < tracker->word_count; left--) {
        const struct word *word = recent(tracker, age);
        bool present = word->number == number--;
        age += present;
        if (step_backward(rows, errors, entering, present ? mask_in(phrase, word) : 0))
            start = word;
        entering = 0;
    }
    return start;
}

/* How many of the recent words have a number of `least` or more. */
static size_t count_since(const struct tracker *tracker, uint64_t least)
{
    size_t low = 1;
    size_t high =
        tracker->word_count < tracker->ring_mask ? tracker->word_count : tracker->ring_mask;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (recent(tracker, middle)->number >= least)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Once a window holds a match, any two of its words that can stand for two different elements are
 * part of some match: see near.h. */
static const struct word *start_nearby(const struct tracker *tracker,
                                       const struct word_phrase *phrase, uint64_t least)
{
    uint64_t last = mask_in(phrase, recent(tracker, 0));
    for (size_t age = count_since(tracker, least) - 1; age > 0; age--) {
        uint64_t mask = mask_in(phrase, recent(tracker, age)), both = mask | last;
        if (mask && (both & (both - 1)))
            return recent(tracker, age);
    }
    return recent(tracker, 0);
}

/* The first word of the longest match of a phrase that ends with the latest word, or NULL. */
static const struct word *match_start(struct tracker *tracker, size_t index)
{
    const struct pattern *pattern = tracker->pattern;
    const struct word_phrase *phrase = &pattern->phrases[index];
    struct phrase_state *state = &tracker->states[index];
    const struct word *word = recent(tracker, 0);
    uint64_t mask = mask_in(phrase, word);
    if (!mask)
        return NULL;
    if (phrase->length == 1)
        return word;
    if (pattern->near) {
        uint64_t least = word->number >= pattern->near ? word->number - pattern->near + 1 : 0;
        size_t covered = near_add(&state->near, word->number, mask, least);
        if (covered + pattern->word_errors < phrase->length)
            return NULL;
        return start_nearby(tracker, phrase, least);
    }
    if (!ends_match(state, phrase, pattern->word_errors, word->number, mask))
        return NULL;
    return start_in_order(tracker, phrase);
}

static void join(struct tracker *tracker, uint64_t start, const struct word *last)
{
    struct match_range joined = {start, last->end};
    for (; tracker->open_end != tracker->open_first; tracker->open_end--) {
        const struct match_range *top =
            &tracker->open[(tracker->open_end - 1) & tracker->ring_mask].range;
        if (top->end <= joined.start)
            break;
        if (top->start < joined.start)
            joined.start = top->start;
    }
    tracker->open[tracker->open_end++ & tracker->ring_mask] =
        (struct open_range){joined, last->number};
}

int tracker_add(struct tracker *tracker, const struct word *word)
{
    tracker->words[tracker->word_count++ & tracker->ring_mask] = *word;
    uint64_t start = UINT64_MAX;
    for (size_t i = 0; i < tracker->pattern->phrase_count; i++) {
        const struct word *first = match_start(tracker, i);
        if (first && first->start < start)
            start = first->start;
    }
    if (start == UINT64_MAX)
        return 0;
    if (tracker->sink.take_end)
        return tracker->sink.take_end(tracker->sink.context, word);
    join(tracker, start, word);
    return tracker_settle(tracker, word->number + 1);
}

int tracker_settle(struct tracker *tracker, uint64_t next_number)
{
    while (tracker->open_first != tracker->open_end) {
        const struct open_range *open = &tracker->open[tracker->open_first & tracker->ring_mask];
        if (open->last_number + tracker->pattern->reach >= next_number)
            break;
        tracker->open_first++;
        int status = tracker->sink.take(tracker->sink.context, &open->range);
        if (status)
            return status;
    }
    return 0;
}
