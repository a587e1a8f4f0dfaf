/* Phrases in order are found by dynamic programming over partial matches. To go from one occurrence
 * to the next, words are skipped and elements are skipped; each pair of those is one replacement
 * and the rest are insertions or deletions, so the step costs the larger of the two numbers. Of
 * partial matches that end alike with the same errors, only the one that starts first is kept. */
#include "codec/search/words/tracker.h"

#include "codec/search/words/near.h"

#include <stdlib.h>

/* The start of a match, up to some occurrence. With --near, just the occurrences of one word. */
struct partial {
    struct word_gap after;
    uint64_t start;
    uint64_t mask;    /* with --near: the elements that they match */
    uint32_t matched; /* otherwise: how many elements are done with */
    uint32_t errors;
};

struct phrase_state {
    struct partial *partials; /* in order of `after` */
    size_t count, capacity;
    struct near near;
};

struct open_range {
    struct match_range range;
    uint64_t runs; /* that have begun by its end */
};

struct tracker {
    const struct pattern *pattern;
    struct match_range_sink sink;
    struct open_range *open;
    size_t open_first, open_end, open_capacity;
    struct word_gap counted_to;

    /* Of the matches that end with the latest word: */
    struct match_range found; /* empty if there is none */
    bool is_new;              /* the last occurrence of one lies after `counted_to` */

    /* The partial matches that end with it, by last element and errors. */
    uint64_t reached;
    uint64_t starts[WORDS_PHRASE_MAX][WORDS_WORD_ERRORS_MAX + 1]; /* for the elements `reached` */
    struct phrase_state states[];
};

int tracker_create(const struct pattern *pattern, struct tracker **tracker)
{
    *tracker = calloc(1, sizeof **tracker + pattern->phrase_count * sizeof(struct phrase_state));
    if (!*tracker)
        return -ENOMEM;
    (*tracker)->pattern = pattern;
    return 0;
}

void tracker_destroy(struct tracker *tracker)
{
    if (!tracker)
        return;
    for (size_t i = 0; i < tracker->pattern->phrase_count; i++)
        free(tracker->states[i].partials);
    free(tracker->open);
    free(tracker);
}

void tracker_start(struct tracker *tracker, struct match_range_sink sink)
{
    tracker->sink = sink;
    tracker->open_first = tracker->open_end = 0;
    tracker->counted_to = (struct word_gap){0};
    for (size_t i = 0; i < tracker->pattern->phrase_count; i++)
        tracker->states[i].count = tracker->states[i].near.count = 0;
}

static bool precedes(struct word_gap a, struct word_gap b)
{
    return a.runs < b.runs || (a.runs == b.runs && a.words < b.words);
}

static uint64_t runs_begun(struct word_gap gap)
{
    return gap.runs + (gap.words > 0);
}

/* `from` does not lie after `to`. */
static uint64_t runs_between(struct word_gap from, struct word_gap to)
{
    return precedes(from, to) ? runs_begun(to) - from.runs : 0;
}

/* How many of the partial matches end at `gap` or before it. */
static size_t count_up_to(const struct phrase_state *state, struct word_gap gap)
{
    size_t low = 0, high = state->count;
    if (high && !precedes(gap, state->partials[high - 1].after))
        return high;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (precedes(gap, state->partials[middle].after))
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

/* When the list is full and half of it is out of reach, that part goes. */
static int keep(struct phrase_state *state, struct partial partial, uint32_t reach)
{
    if (state->count == state->capacity) {
        uint64_t runs = partial.after.runs > reach ? partial.after.runs - reach - 1 : 0;
        size_t stale = count_up_to(state, (struct word_gap){runs, 0});
        if (stale > state->count / 2) {
            state->count -= stale;
            memmove(state->partials, state->partials + stale, state->count * sizeof partial);
        }
        if (array_reserve(&state->partials, &state->capacity, state->count + 1, sizeof partial))
            return -ENOMEM;
    }
    state->partials[state->count++] = partial;
    return 0;
}

static uint64_t mask_in(const struct word_phrase *phrase, const struct occurrence *occurrence)
{
    return occurrence->mask >> phrase->first_slot & low_bits(phrase->length);
}

static void note_match(struct tracker *tracker, uint64_t start, const struct occurrence *last)
{
    tracker->found.start = start < tracker->found.start ? start : tracker->found.start;
    tracker->found.end = last->end > tracker->found.end ? last->end : tracker->found.end;
    tracker->is_new |= !precedes(last->before, tracker->counted_to);
}

/* Lets an occurrence go on with a partial match, after `skipped` runs. */
static void extend(struct tracker *tracker, const struct word_phrase *phrase,
                   const struct partial *partial, uint32_t skipped, const struct occurrence *next)
{
    uint32_t most = tracker->pattern->word_errors;
    uint64_t allowed = low_bits(most - partial->errors + 1);
    for (uint64_t rest = mask_in(phrase, next) >> partial->matched & allowed; rest;
         rest &= rest - 1) {
        uint32_t missing = (uint32_t)__builtin_ctzll(rest), element = partial->matched + missing;
        uint32_t errors = partial->errors + (missing > skipped ? missing : skipped);
        uint64_t *starts = tracker->starts[element];
        if (errors + (phrase->length - 1 - element) <= most)
            note_match(tracker, partial->start, next);
        for (uint32_t d = 0; !(tracker->reached >> element & 1) && d <= most; d++)
            starts[d] = UINT64_MAX;
        tracker->reached |= (uint64_t)1 << element;
        starts[errors] = partial->start < starts[errors] ? partial->start : starts[errors];
    }
}

static void extend_all(struct tracker *tracker, const struct word_phrase *phrase,
                       const struct phrase_state *state, const struct occurrence *next)
{
    uint32_t most = tracker->pattern->word_errors;
    extend(tracker, phrase, &(struct partial){.start = next->start}, 0, next);
    for (size_t i = count_up_to(state, next->before); i-- > 0;) {
        const struct partial *partial = &state->partials[i];
        uint64_t skipped = runs_between(partial->after, next->before);
        if (skipped > most)
            break;
        if (skipped + partial->errors <= most)
            extend(tracker, phrase, partial, (uint32_t)skipped, next);
    }
}

static int add_in_order(struct tracker *tracker, const struct word_phrase *phrase,
                        struct phrase_state *state, const struct occurrence *all, size_t count)
{
    const struct pattern *pattern = tracker->pattern;
    tracker->reached = 0;
    for (size_t i = 0; i < count; i++)
        if (mask_in(phrase, &all[i]))
            extend_all(tracker, phrase, state, &all[i]);
    for (uint64_t rest = tracker->reached & low_bits(phrase->length - 1); rest; rest &= rest - 1) {
        uint32_t element = (uint32_t)__builtin_ctzll(rest);
        struct partial partial = {all->after, UINT64_MAX, .matched = element + 1};
        for (; partial.errors <= pattern->word_errors; partial.errors++) {
            if (tracker->starts[element][partial.errors] >= partial.start)
                continue;
            partial.start = tracker->starts[element][partial.errors];
            if (keep(state, partial, pattern->reach))
                return -ENOMEM;
        }
    }
    return 0;
}

/* Once a window holds a match, any two of its words that can stand for two different elements are
 * part of some match: see near.h. The window starts with the run numbered `least`. */
static uint64_t start_nearby(const struct phrase_state *state, const struct partial *last,
                             uint64_t least)
{
    for (size_t i = count_up_to(state, (struct word_gap){least, 0}); i < state->count; i++) {
        const struct partial *first = &state->partials[i];
        uint64_t both = first->mask | last->mask;
        if (both & (both - 1))
            return first->start < last->start ? first->start : last->start;
    }
    return last->start;
}

/* The window reaches from the last run of one occurrence to the first run of another. */
static int add_nearby(struct tracker *tracker, const struct word_phrase *phrase,
                      struct phrase_state *state, const struct occurrence *all, size_t count)
{
    const struct pattern *pattern = tracker->pattern;
    struct partial last = {all->after, .start = UINT64_MAX};
    uint64_t first_run = 0, last_run = runs_begun(all->after) - 1;
    for (size_t i = 0; i < count; i++) {
        last.mask |= mask_in(phrase, &all[i]);
        if (mask_in(phrase, &all[i]) && all[i].start < last.start) {
            last.start = all[i].start;
            first_run = all[i].before.runs;
        }
    }
    if (!last.mask)
        return 0;
    uint64_t least = first_run >= pattern->near ? first_run - pattern->near + 1 : 0;
    near_add(&state->near, last_run, last.mask,
             last_run > pattern->reach ? last_run - pattern->reach : 0);
    if (near_covered(&state->near, least) + pattern->word_errors >= phrase->length) {
        uint64_t start = start_nearby(state, &last, least);
        for (size_t i = 0; i < count; i++)
            if (mask_in(phrase, &all[i]))
                note_match(tracker, start, &all[i]);
    }
    return keep(state, last, pattern->reach);
}

static int join(struct tracker *tracker, struct open_range joined)
{
    for (; tracker->open_end > tracker->open_first; tracker->open_end--) {
        const struct match_range *top = &tracker->open[tracker->open_end - 1].range;
        if (top->end <= joined.range.start)
            break;
        if (top->start < joined.range.start)
            joined.range.start = top->start;
    }
    if (tracker->open_first > tracker->open_end / 2) {
        tracker->open_end -= tracker->open_first;
        memmove(tracker->open, tracker->open + tracker->open_first,
                tracker->open_end * sizeof joined);
        tracker->open_first = 0;
    }
    if (tracker->open_end == tracker->open_capacity &&
        array_reserve(&tracker->open, &tracker->open_capacity, tracker->open_end + 1,
                      sizeof joined))
        return -ENOMEM;
    tracker->open[tracker->open_end++] = joined;
    return 0;
}

int tracker_add(struct tracker *tracker, const struct occurrence *occurrences, size_t count)
{
    const struct pattern *pattern = tracker->pattern;
    struct word_gap after = occurrences->after;
    int status = 0;
    tracker->found = (struct match_range){UINT64_MAX, 0};
    tracker->is_new = false;
    for (size_t i = 0; i < pattern->phrase_count && !status; i++) {
        const struct word_phrase *phrase = &pattern->phrases[i];
        status = pattern->near && phrase->length > 1
                     ? add_nearby(tracker, phrase, &tracker->states[i], occurrences, count)
                     : add_in_order(tracker, phrase, &tracker->states[i], occurrences, count);
    }
    if (status || !tracker->found.end)
        return status;
    if (tracker->sink.take_end) {
        tracker->counted_to = tracker->is_new ? after : tracker->counted_to;
        return tracker->is_new ? tracker->sink.take_end(tracker->sink.context, tracker->found.end)
                               : 0;
    }
    status = join(tracker, (struct open_range){tracker->found, runs_begun(after)});
    return status ? status : tracker_settle(tracker, after.runs);
}

int tracker_settle(struct tracker *tracker, uint64_t runs)
{
    while (tracker->open_first < tracker->open_end) {
        const struct open_range *open = &tracker->open[tracker->open_first];
        if (open->runs + tracker->pattern->reach > runs)
            break;
        tracker->open_first++;
        int status = tracker->sink.take(tracker->sink.context, &open->range);
        if (status)
            return status;
    }
    return 0;
}
