#include "codec/search/regex/dfa.h"

#include <string.h>

enum {
    STRETCH = 256 * 1024, /* bytes between looks at the stop flag */
    LANE_COUNT = 4,
    /* Lanes pay only while they glide this far on average, as they do not over CJK text. */
    GLIDE_MIN = 8,
    SLOW_ROUNDS_ALLOWED = 32,
    LANE_WIDTH_MIN = 512,
    LANE_WIDTH_MAX = 16 * 1024,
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

/* A pass over whole lines. */
struct dfa_lane {
    size_t at;
    size_t end; /* a line start, or one past the text's size */
    uint32_t state;
};

static int lane_start(struct states *states, struct dfa_lane *lane)
{
    return states_start(states, RUN_LINES, CONTEXT_EDGE | CONTEXT_FIRST, &lane->state);
}

/* The start of the first line after the one that holds `offset`. */
static size_t next_line(struct bytes text, size_t offset)
{
    const uint8_t *newline =
        offset < text.size ? memchr(text.data + offset, '\n', text.size - offset) : NULL;
    return (newline ? (size_t)(newline - text.data) : text.size) + 1;
}

/* Takes one step of any kind. Returns 1, and stays put, if a match ends here. */
static inline int lane_step(struct states *states, struct bytes text, struct dfa_lane *lane)
{
    uint32_t step;
    size_t length;
    int status = states_step(states, lane->state, text, lane->at, &step, &length);
    if (status || (step & STEP_MATCHED))
        return status ? status : 1;
    if (step & STEP_DEAD) {
        lane->at = next_line(text, lane->at);
        return lane_start(states, lane);
    }
    lane->state = step;
    lane->at += length;
    return 0;
}

static int lane_finish(struct states *states, struct bytes text, struct dfa_lane *lane)
{
    int status = 0;
    while (!status && lane->at < lane->end) {
        size_t pause = smaller(lane->end, lane->at + STRETCH);
        while (!status && lane->at < pause) {
            lane->at = glide(states, text.data, lane->at, pause - 1, &lane->state);
            status = lane_step(states, text, lane);
        }
        if (!status)
            status = effort_spend(states->effort, 0);
    }
    return status;
}

/* Glides all lanes by up to `count` bytes. Each step waits for the one before it in its lane, so
 * four take hardly longer than one. */
static void glide_together(const struct states *states, const uint8_t *text,
                           struct dfa_lane lanes[LANE_COUNT], size_t count)
{
    const uint32_t *steps = states->steps, *columns = states->column_of_byte;
    const uint8_t *text_a = text + lanes[0].at, *text_b = text + lanes[1].at;
    const uint8_t *text_c = text + lanes[2].at, *text_d = text + lanes[3].at;
    uint32_t a = lanes[0].state, b = lanes[1].state, c = lanes[2].state, d = lanes[3].state;
    size_t i = 0;
    for (; i < count; i++) {
        uint32_t next_a = steps[a + columns[text_a[i]]], next_b = steps[b + columns[text_b[i]]];
        uint32_t next_c = steps[c + columns[text_c[i]]], next_d = steps[d + columns[text_d[i]]];
        if ((next_a | next_b | next_c | next_d) > STEP_STATE_MASK)
            break;
        a = next_a;
        b = next_b;
        c = next_c;
        d = next_d;
    }
    const uint32_t reached[LANE_COUNT] = {a, b, c, d};
    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        lanes[lane].at += i;
        lanes[lane].state = reached[lane];
    }
}

/* Runs the lanes side by side, while that pays, until one ends or matches or states are dropped. */
static int run_together(struct states *states, struct bytes text, struct dfa_lane lanes[LANE_COUNT])
{
    size_t began = lanes[0].at;
    for (uint64_t generation = states->generation, rounds = 0;; rounds++) {
        size_t count = STRETCH;
        for (size_t i = 0; i < LANE_COUNT; i++)
            count = smaller(count, lanes[i].end - lanes[i].at);
        if (count == 0 || rounds > SLOW_ROUNDS_ALLOWED + (lanes[0].at - began) / GLIDE_MIN)
            return 0;
        glide_together(states, text.data, lanes, count - 1);
        int status = effort_spend(states->effort, 0);
        for (size_t i = 0; i < LANE_COUNT && !status && generation == states->generation; i++)
            status = lane_step(states, text, &lanes[i]);
        if (status || generation != states->generation)
            return status < 0 ? status : 0;
    }
}

/* Searches the next lines, about `width` bytes of them in each lane, and moves `window->at` to a
 * match or to their end. If the states are dropped meanwhile, it stops at an earlier line start. */
static int search_window(struct states *states, struct bytes text, size_t width,
                         struct dfa_lane *window)
{
    struct dfa_lane lanes[LANE_COUNT];
    int status = lane_start(states, window);
    uint64_t generation = states->generation;
    window->end = window->at;
    for (size_t i = 0; i < LANE_COUNT; i++) {
        lanes[i] =
            (struct dfa_lane){window->end, next_line(text, window->end + width), window->state};
        window->end = lanes[i].end;
    }
    if (!status)
        status = run_together(states, text, lanes);
    for (size_t i = 0; i < LANE_COUNT && !status && generation == states->generation; i++) {
        status = lane_finish(states, text, &lanes[i]);
        window->at = lanes[i].at;
    }
    return status;
}

int dfa_find_line(struct states *states, struct bytes text, size_t from, size_t *offset)
{
    struct dfa_lane lane = {.at = from};
    int status = 0;
    for (uint64_t generation = states->generation; !status && lane.at <= text.size;) {
        /* Windows grow with the distance, so that little is read in vain beyond a match. */
        size_t rest = text.size - lane.at;
        size_t width = smaller(smaller(lane.at - from, rest / LANE_COUNT), LANE_WIDTH_MAX);
        if (width >= LANE_WIDTH_MIN && generation == states->generation) {
            status = search_window(states, text, width, &lane);
            continue;
        }
        generation = states->generation;
        lane.end = rest < LANE_COUNT * LANE_WIDTH_MIN ? text.size + 1
                                                      : next_line(text, lane.at + LANE_WIDTH_MIN);
        status = lane_start(states, &lane);
        if (!status)
            status = lane_finish(states, text, &lane);
    }
    *offset = lane.at;
    return status;
}

/* A pass over a part of one line. */
struct dfa_run {
    uint32_t state;
    size_t at;
    bool matched, dead;
    size_t end; /* of the last match */
};

static int run_start(struct states *states, enum run_mode mode, struct bytes line, size_t start,
                     struct dfa_run *run)
{
    const struct program *program = states->program;
    unsigned context = 0;
    if (program->context)
        context = context_before(line, start, program->exact_line_ends, program->context);
    *run = (struct dfa_run){.at = start};
    return states_start(states, mode, context, &run->state);
}

/* Steps over all that starts before `stop`, the line's end included, unless the run dies or, with
 * `first_only`, matches. */
static int run_until(struct states *states, struct bytes line, size_t stop, bool first_only,
                     struct dfa_run *run)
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
                        struct dfa_run *run)
{
    int status = run_start(states, RUN_ANCHORED, line, start, run);
    return status ? status : run_until(states, line, limit + 1, false, run);
}

int dfa_longest(struct states *states, struct bytes line, size_t start, size_t limit, size_t *end)
{
    struct dfa_run run;
    int status = run_anchored(states, line, start, limit, &run);
    *end = run.end;
    return status ? status : run.matched;
}

/* Whether any match starts between the boundaries `first` and `last`, both included. */
static int starts_between(struct states *states, struct bytes line, size_t first, size_t last)
{
    struct dfa_run run;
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
    size_t start = states->program->ast->by_characters ? line_next_boundary(line, from) : from;
    for (; start <= line.size; start = line_next_boundary(line, start + 1)) {
        if (wasted > WASTE_ALLOWED + WASTE_PER_START * (start - from))
            return search_by_halves(states, line, start, match);
        start = skip_hopeless_starts(states, line, start);
        struct dfa_run run;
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
