#include "codec/search/regex/backtrack.h"

#include <stdlib.h>
#include <string.h>

enum {
    SLOT_COUNT = 2 * (GROUP_MAX + 1),
    UNSET = INT32_MAX, /* in a slot; no line is as long */
    UNDO = 1 << 30,    /* marks a frame that restores a slot */
    FRAMES_MAX = 16 * 1024 * 1024,
    MEMORY_BYTES_MAX = 32 * 1024 * 1024,
    /* Remembering starts after this many steps, and this many more for each byte of the line. */
    CARELESS_STEPS = 4096,
    CARELESS_STEPS_PER_BYTE = 64,
    /* After so many forks with so few known, it pauses for a multiple of what they cost. */
    TRIAL_FORKS = 1024,
    TRIAL_KNOWN_MIN = 16,
    PAUSE_FACTOR = 16,
    STEP_EFFORT = 2,
    MEMORY_EFFORT = 32,
    EFFORT_BATCH = 4096,
};

/* A path still to try, or with UNDO, a slot and its earlier value. */
struct frame {
    uint32_t instruction, position;
};

struct backtracker {
    const struct program *program;
    struct effort *effort;
    struct frame *frames;
    size_t frame_count, frame_capacity;
    uint32_t slots[SLOT_COUNT];
    struct intern memory; /* forks already tried, with the position and slots of that time */

    struct bytes line;
    size_t limit;
    bool any_end; /* the first match found will do */
    size_t spent, reported;
    size_t careless_effort; /* nothing is remembered until `spent` reaches this */
    size_t trial_forks, trial_known;
};

int backtracker_create(const struct program *program, struct effort *effort,
                       struct backtracker **backtracker)
{
    *backtracker = calloc(1, sizeof **backtracker);
    if (!*backtracker)
        return -ENOMEM;
    (*backtracker)->program = program;
    (*backtracker)->effort = effort;
    return 0;
}

void backtracker_destroy(struct backtracker *backtracker)
{
    if (!backtracker)
        return;
    free(backtracker->frames);
    intern_free(&backtracker->memory);
    free(backtracker);
}

static int push(struct backtracker *run, uint32_t instruction, uint32_t position)
{
    if (run->frame_count == run->frame_capacity) {
        if (run->frame_count >= FRAMES_MAX)
            return -E2BIG;
        if (array_reserve(&run->frames, &run->frame_capacity, run->frame_count + 64,
                          sizeof *run->frames))
            return -ENOMEM;
    }
    run->frames[run->frame_count++] = (struct frame){instruction, position};
    return 0;
}

/* Where paths seldom meet, as in (.+).*\1, remembering only slows the search. An empty loop,
 * though, would never end without it. */
static void judge_memory(struct backtracker *run, bool known)
{
    run->trial_known += known;
    if (++run->trial_forks < TRIAL_FORKS)
        return;
    if (run->trial_known < TRIAL_KNOWN_MIN && !run->program->empty_loops)
        run->careless_effort = run->spent + PAUSE_FACTOR * TRIAL_FORKS * MEMORY_EFFORT;
    run->trial_forks = run->trial_known = 0;
}

/* 1 if this fork is worth trying, 0 if it was tried in the same circumstances, or -ENOMEM. */
static int is_new(struct backtracker *run, struct frame at)
{
    if (run->spent < run->careless_effort)
        return 1;
    uint32_t key[2 + SLOT_COUNT] = {at.instruction, at.position}, number;
    size_t length = 2;
    for (unsigned rest = run->program->ast->referenced; rest; rest &= rest - 1) {
        size_t group = (size_t)__builtin_ctz(rest);
        key[length++] = run->slots[2 * group];
        key[length++] = run->slots[2 * group + 1];
    }
    if (intern_size(&run->memory) > MEMORY_BYTES_MAX)
        intern_clear(&run->memory);
    run->spent += MEMORY_EFFORT;
    int added = intern_add(&run->memory, key, length, &number);
    judge_memory(run, added == 0);
    return added;
}

/* The byte at `position`. Under -i, grep looks at the text in upper case. */
static uint8_t compared_byte(const struct backtracker *run, size_t position)
{
    if (run->program->ast->case_rule == CASE_EXACT)
        return run->line.data[position];
    uint32_t code_point;
    uint8_t upper[CHARACTER_SIZE_MAX];
    size_t index = position - character_around(run->line, position, &code_point);
    return index < character_encode(fold_upper(code_point), upper) ? upper[index] : 0;
}

static uint32_t take_key(const struct backtracker *run, uint32_t *position, uint32_t *code_point)
{
    *position += (uint32_t)character_decode(run->line.data + *position, run->line.size - *position,
                                            code_point);
    return case_key(run->program->ast->case_rule, *code_point);
}

static bool take_reference(struct backtracker *run, size_t group, uint32_t *position)
{
    uint32_t from = run->slots[2 * group], to = run->slots[2 * group + 1], code_point;
    if (to == UNSET)
        return false;
    if (run->program->ast->case_rule == CASE_EXACT) {
        uint32_t size = to - from, start = *position;
        *position += size;
        if (*position > run->limit)
            return false;
        run->spent += size / 64;
        return size == 0 || (run->line.data[from] == run->line.data[start] &&
                             memcmp(run->line.data + from, run->line.data + start, size) == 0);
    }
    for (; from < to; run->spent++)
        if (*position >= run->limit ||
            take_key(run, &from, &code_point) != take_key(run, position, &code_point))
            return false;
    return *position <= run->limit;
}

static bool holds(const struct backtracker *run, enum assertion assertion, size_t position)
{
    bool exact = run->program->exact_line_ends;
    unsigned wanted = assertion_context(assertion);
    return assertion_holds(assertion, context_before(run->line, position, exact, wanted),
                           context_after(run->line, position, exact, wanted));
}

/* Carries out any instruction but OP_MATCH. Returns 1 to go on, 0 at a dead end, or a failure. */
static inline int advance(struct backtracker *run, struct frame *at)
{
    struct instruction instruction = run->program->code[at->instruction++];
    uint32_t code_point, key;
    int status;
    switch (instruction.operation) {
    case OP_FORK:
        status = is_new(run, *at);
        if (status <= 0)
            return status;
        status = push(run, instruction.value, at->position);
        return status ? status : 1;
    case OP_JUMP:
        at->instruction = instruction.value;
        return 1;
    case OP_ASSERT:
        return holds(run, (enum assertion)instruction.value, at->position);
    case OP_SAVE:
        status = push(run, UNDO | instruction.value, run->slots[instruction.value]);
        run->slots[instruction.value] = at->position;
        return status ? status : 1;
    case OP_REFERENCE:
        return take_reference(run, instruction.value, &at->position);
    case OP_BYTE:
        return at->position < run->limit && compared_byte(run, at->position++) == instruction.value;
    default:
        if (at->position >= run->limit)
            return 0;
        key = take_key(run, &at->position, &code_point);
        return at->position <= run->limit &&
               program_takes(run->program, instruction, code_point, key);
    }
}

static int report_effort(struct backtracker *run)
{
    size_t unreported = run->spent - run->reported;
    run->reported = run->spent;
    return effort_spend(run->effort, unreported);
}

/* Follows one path to its end. Returns 1 if that is a match, which ends at `at->position`. */
static int follow(struct backtracker *run, struct frame *at)
{
    int status = 1;
    while (status > 0 && run->program->code[at->instruction].operation != OP_MATCH) {
        status = advance(run, at);
        run->spent += STEP_EFFORT;
        if (run->spent - run->reported > EFFORT_BATCH) {
            int refusal = report_effort(run);
            if (refusal)
                return refusal;
        }
    }
    return status;
}

static int explore(struct backtracker *run, size_t start, size_t *end)
{
    bool matched = false;
    run->frame_count = 0;
    int status = push(run, 0, (uint32_t)start);
    while (status >= 0 && run->frame_count > 0) {
        struct frame at = run->frames[--run->frame_count];
        if (at.instruction & UNDO) {
            run->slots[at.instruction - UNDO] = at.position;
            continue;
        }
        status = follow(run, &at);
        if (status <= 0 || (matched && at.position <= *end))
            continue;
        matched = true;
        *end = at.position;
        if (run->any_end || *end == run->limit)
            break;
    }
    return status < 0 ? status : matched;
}

/* Tries the starts from `first` to `last`. What failed from one start fails from the next too, so
 * they share the memory. */
static int search(struct backtracker *run, struct bytes line, size_t first, size_t last,
                  struct span *match)
{
    const struct program *program = run->program;
    if (line.size >= UNSET)
        return -E2BIG;
    run->line = line;
    run->spent = run->reported = run->trial_forks = run->trial_known = 0;
    run->careless_effort =
        program->empty_loops
            ? 0
            : STEP_EFFORT * (CARELESS_STEPS + CARELESS_STEPS_PER_BYTE * (line.size - first));
    for (size_t i = 0; i < SLOT_COUNT; i++)
        run->slots[i] = UNSET;
    if (run->memory.count > 0)
        intern_clear(&run->memory);
    if (program->anchored && last > BYTE_ORDER_MARK_SIZE)
        last = BYTE_ORDER_MARK_SIZE;
    int found = 0;
    for (size_t start = first; start <= last && !found; start++) {
        if (program->ast->by_characters)
            start = line_next_boundary(line, start);
        match->start = start;
        found = explore(run, start, &match->end);
    }
    int refusal = report_effort(run);
    return refusal ? refusal : found;
}

int backtrack_matches(struct backtracker *backtracker, struct bytes line)
{
    struct span match = {0};
    backtracker->limit = line.size;
    backtracker->any_end = true;
    return search(backtracker, line, 0, line.size, &match);
}

int backtrack_longest(struct backtracker *backtracker, struct bytes line, size_t start,
                      size_t limit, size_t *end)
{
    struct span match = {0};
    backtracker->limit = limit;
    backtracker->any_end = false;
    int found = search(backtracker, line, start, start, &match);
    *end = match.end;
    return found;
}

int backtrack_search(struct backtracker *backtracker, struct bytes line, size_t from,
                     struct span *match)
{
    backtracker->limit = line.size;
    backtracker->any_end = false;
    return search(backtracker, line, from, line.size, match);
}
