#include "codec/search/pattern/dfa.h"

#include <string.h>

enum {
    STRETCH = 256 * 1024, /* bytes between looks at the stop flag */
    /* Trying each start in turn may look at this many bytes, and this many more for each start. */
    WASTE_ALLOWED = 4096,
    WASTE_PER_START = 32,
};

/* Takes the known, uneventful steps from `offset` towards `end`, and returns where it stopped. */
static inline size_t glide(const struct states *states, const uint8_t *text, size_t offset,
                           size_t end, uint32_t *state)
{
    size_t current = *state;
    for (; offset < end; offset++) {
        /* Adding the column first leaves one load between a state and the next. */
        const uint32_t *column = states->steps + states->column_of_byte[text[offset]];
        __asm__("" : "+r"(column));
        size_t step = column[current];
        if (step > STEP_STATE_MASK)
            break;
        current = step;
    }
    *state = (uint32_t)current;
    return offset;
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

int dfa_find_line(struct states *states, struct bytes text, size_t from, size_t *offset)
{
    uint32_t state, step;
    size_t at = from, pause = smaller(text.size, at + STRETCH), length;
    int status = states_start(states, RUN_LINES, CONTEXT_EDGE | CONTEXT_FIRST, &state);
    while (!status && at <= text.size) {
        at = glide(states, text.data, at, pause, &state);
        status = states_step(states, state, text, at, &step, &length);
        if (status)
            break;
        if (step & STEP_MATCHED) {
            *offset = at;
            return 1;
        }
        state = step & STEP_STATE_MASK;
        at += length;
        if ((step & STEP_DEAD) && at <= text.size) {
            const uint8_t *newline = memchr(text.data + at, '\n', text.size - at);
            if (!newline)
                break;
            at = (size_t)(newline - text.data) + 1;
            status = states_start(states, RUN_LINES, CONTEXT_EDGE | CONTEXT_FIRST, &state);
        }
        if (!status && at > pause && at <= text.size) {
            pause = smaller(text.size, at + STRETCH);
            status = effort_spend(states->effort, 0);
        }
    }
    return status;
}

/* A pass over a part of one line. */
struct run {
    uint32_t state;
    size_t at;
    bool matched, dead;
    size_t end; /* of the last match */
};

static int run_start(struct states *states, enum run_mode mode, struct bytes line, size_t start,
                     struct run *run)
{
    const struct program *program = states->program;
    unsigned context = 0;
    if (program->context)
        context = context_before(line, start, program->exact_line_ends, program->context);
    *run = (struct run){.at = start};
    return states_start(states, mode, context, &run->state);
}

/* Steps over all that starts before `stop`, the line's end included, unless the run dies or, with
 * `first_only`, matches. */
static int run_until(struct states *states, struct bytes line, size_t stop, bool first_only,
                     struct run *run)
{
    size_t began = run->at;
    while (run->at < stop && !run->dead && !(first_only && run->matched)) {
        run->at = glide(states, line.data, run->at, stop - 1, &run->state);
        uint32_t step;
        size_t length;
        int status = states_step(states, run->state, line, run->at, &step, &length);
        if (status)
            return status;
        if (step & STEP_MATCHED) {
            run->matched = true;
            run->end = run->at;
        }
        run->dead = step & STEP_DEAD;
        run->state = step & STEP_STATE_MASK;
        run->at += length;
    }
    return effort_spend(states->effort, run->at - began);
}

static int run_anchored(struct states *states, struct bytes line, size_t start, size_t limit,
                        struct run *run)
{
    int status = run_start(states, RUN_ANCHORED, line, start, run);
    return status ? status : run_until(states, line, limit + 1, false, run);
}

int dfa_longest(struct states *states, struct bytes line, size_t start, size_t limit, size_t *end)
{
    struct run run;
    int status = run_anchored(states, line, start, limit, &run);
    *end = run.end;
    return status ? status : run.matched;
}

/* Whether any match starts between the boundaries `first` and `last`, both included. */
static int starts_between(struct states *states, struct bytes line, size_t first, size_t last)
{
    struct run run;
    int status = run_start(states, RUN_FLOATING, line, first, &run);
    if (!status)
        status = run_until(states, line, last, true, &run);
    if (!status && !run.matched && !run.dead)
        status = states_anchor(states, &run.state);
    if (!status)
        status = run_until(states, line, line.size + 1, true, &run);
    return status ? status : run.matched;
}

/* Finds the leftmost start by halving, where trying each start would take quadratic time. */
static int search_by_halves(struct states *states, struct bytes line, size_t from,
                            struct span *match)
{
    size_t low = from, high = line.size;
    int found = starts_between(states, line, low, high);
    if (found <= 0)
        return found;
    /* Short ranges come first, so that the cost follows the distance to the match. */
    for (size_t reach = WASTE_ALLOWED; low < high; reach = smaller(2 * reach, line.size)) {
        uint32_t code_point;
        size_t middle = character_around(line, low + smaller(reach, (high - low) / 2), &code_point);
        found = starts_between(states, line, low, middle);
        if (found < 0)
            return found;
        if (found)
            high = middle;
        else
            low = line_next_boundary(line, middle + 1);
    }
    match->start = low;
    return dfa_longest(states, line, low, line.size, &match->end);
}

/* Skips the bytes at which, as is known already, no match starts. Only for programs that assert
 * nothing, since they have one start state. */
static size_t skip_hopeless_starts(const struct states *states, struct bytes line, size_t start)
{
    uint32_t known = states->starts[RUN_ANCHORED][0];
    if (states->program->context || !known)
        return start;
    const uint32_t *row = states->steps + known - 1;
    while (start < line.size && (row[states->column_of_byte[line.data[start]]] &
                                 ~(uint32_t)STEP_STATE_MASK) == STEP_DEAD)
        start++;
    return start;
}

int dfa_search(struct states *states, struct bytes line, size_t from, struct span *match)
{
    size_t wasted = 0;
    size_t start = states->program->tree->by_characters ? line_next_boundary(line, from) : from;
    for (; start <= line.size; start = line_next_boundary(line, start + 1)) {
        if (wasted > WASTE_ALLOWED + WASTE_PER_START * (start - from))
            return search_by_halves(states, line, start, match);
        start = skip_hopeless_starts(states, line, start);
        struct run run;
        int status = run_anchored(states, line, start, line.size, &run);
        if (status)
            return status;
        if (run.matched) {
            *match = (struct span){start, run.end};
            return 1;
        }
        if (states->program->anchored && start >= BYTE_ORDER_MARK_SIZE)
            break;
        wasted += run.at - start;
    }
    return 0;
}
