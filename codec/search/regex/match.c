/* Runs matchers: finds lines in stages, and applies grep's rules for -w and -x to any engine. */
#include "codec/search/regex/compiled.h"

#include "codec/search/regex/backtrack.h"
#include "codec/search/regex/dfa.h"

#include <stdlib.h>
#include <string.h>

struct matcher_state {
    const struct matcher *matcher;
    struct effort effort;
    struct states *automaton;
    struct backtracker *backtracker;
    struct perl_state *perl;
};

int matcher_state_create(const struct matcher *matcher, const atomic_bool *stop,
                         struct matcher_state **state)
{
    struct matcher_state *made = calloc(1, sizeof *made);
    if (!made)
        return -ENOMEM;
    made->matcher = matcher;
    made->effort.stop = stop;
    int status = 0;
    if (matcher->automaton.code)
        status = states_create(&matcher->automaton, &made->effort, &made->automaton);
    if (!status && matcher->backtracking.code)
        status = backtracker_create(&matcher->backtracking, &made->effort, &made->backtracker);
    if (!status && matcher->perl)
        status = perl_state_create(matcher->perl, &made->effort, &made->perl);
    if (status)
        matcher_state_destroy(made);
    else
        *state = made;
    return status;
}

void matcher_state_destroy(struct matcher_state *state)
{
    if (!state)
        return;
    states_destroy(state->automaton);
    backtracker_destroy(state->backtracker);
    perl_state_destroy(state->perl);
    free(state);
}

/* The engine's next match. Only PCRE2 heeds -w here, and all but the literals heed -x. */
static int search(struct matcher_state *state, struct bytes line, size_t from, struct span *match)
{
    switch (state->matcher->engine) {
    case ENGINE_LITERALS:
        return literals_search(&state->matcher->literals, &state->effort, line, from, match);
    case ENGINE_AUTOMATON:
        return dfa_search(state->automaton, line, from, match);
    case ENGINE_BACKTRACKER:
        return backtrack_search(state->backtracker, line, from, match);
    default:
        return perl_search(state->perl, line, from, match);
    }
}

static int longest(struct matcher_state *state, struct bytes line, size_t start, size_t limit,
                   size_t *end)
{
    switch (state->matcher->engine) {
    case ENGINE_LITERALS:
        return literals_longest(&state->matcher->literals, line, start, limit, end);
    case ENGINE_AUTOMATON:
        return dfa_longest(state->automaton, line, start, limit, end);
    default:
        return backtrack_longest(state->backtracker, line, start, limit, end);
    }
}

/* Shortens a match until no word character follows it. For an expression, grep does not shorten to
 * nothing, and cuts each try `from` bytes shorter than it need be. */
static int shorten_to_word_end(struct matcher_state *state, struct bytes line, size_t from,
                               struct span *match)
{
    bool fixed = state->matcher->fixed_rules;
    size_t cut = fixed ? 1 : 1 + from;
    while (word_character_at(line, match->end)) {
        if (match->end - match->start < cut)
            return 0;
        size_t end;
        int found = longest(state, line, match->start, match->end - cut, &end);
        if (found <= 0 || (end == match->start && !fixed))
            return found < 0 ? found : 0;
        match->end = end;
    }
    return 1;
}

static bool may_start_word(const struct matcher *matcher, struct bytes line, size_t from,
                           size_t start)
{
    /* For fixed strings, grep does not look at what comes before `from`. */
    if (matcher->fixed_rules)
        return start == from || !word_character_before(line, start);
    /* Otherwise it finds an empty match even inside a character, but not under -i. */
    return !word_character_before(line, start) &&
           (!matcher->options.ignore_case || line_next_boundary(line, start) == start);
}

static int search_words(struct matcher_state *state, struct bytes line, size_t from,
                        struct span *match)
{
    for (size_t at = from; at <= line.size;) {
        int found = search(state, line, at, match);
        if (found <= 0)
            return found;
        if (may_start_word(state->matcher, line, from, match->start)) {
            found = shorten_to_word_end(state, line, from, match);
            if (found)
                return found;
        }
        found = effort_spend(&state->effort, (match->end - match->start) / 8);
        if (found)
            return found;
        for (at = match->start + 1; at <= line.size && word_character_before(line, at);)
            at++;
    }
    return 0;
}

/* Whether a literal is the whole line, with or without its byte-order mark and its CR. */
static bool is_literal_line(const struct matcher *matcher, struct bytes line, size_t from,
                            struct span *match)
{
    bool exact = matcher->options.exact_line_ends;
    size_t starts[] = {0, exact ? 0 : line_mark_size(line)};
    size_t shortest = line.size - (exact ? 0 : line_return_size(line));
    for (size_t i = 0; i <= (starts[1] > 0); i++) {
        match->start = starts[i];
        if (starts[i] >= from &&
            literals_longest(&matcher->literals, line, starts[i], line.size, &match->end) &&
            match->end >= shortest)
            return true;
    }
    return false;
}

static int find_span(struct matcher_state *state, struct bytes line, size_t from,
                     struct span *match)
{
    const struct matcher *matcher = state->matcher;
    if (matcher->options.whole_lines && matcher->engine == ENGINE_LITERALS)
        return is_literal_line(matcher, line, from, match);
    if (matcher->options.whole_words && matcher->engine != ENGINE_PERL)
        return search_words(state, line, from, match);
    return search(state, line, from, match);
}

int matcher_find_span(struct matcher_state *state, struct bytes line, size_t from,
                      struct span *match)
{
    if (from > line.size)
        return 0;
    effort_renew(&state->effort, line.size);
    int status = effort_spend(&state->effort, 0);
    return status ? status : find_span(state, line, from, match);
}

/* The line that holds `offset` or ends there. It starts no earlier than `from`. */
static struct span line_around(struct bytes text, size_t from, size_t offset)
{
    const uint8_t *before = offset > from ? memrchr(text.data + from, '\n', offset - from) : NULL;
    const uint8_t *after = memchr(text.data + offset, '\n', text.size - offset);
    return (struct span){before ? (size_t)(before - text.data) + 1 : from,
                         after ? (size_t)(after - text.data) : text.size};
}

static struct bytes slice(struct bytes text, size_t start, size_t end)
{
    return (struct bytes){text.data + start, end - start};
}

/* Finds a place in the first line that may match, and says whether that line surely does. */
static int find_candidate(struct matcher_state *state, struct bytes text, size_t from,
                          size_t *offset, bool *sure)
{
    const struct matcher *matcher = state->matcher;
    *offset = from;
    *sure = matcher->automaton_decides;
    if (state->automaton)
        return dfa_find_line(state->automaton, text, from, offset);
    if (matcher->engine != ENGINE_LITERALS ||
        (matcher->options.whole_lines && matcher->literals.trie))
        return 1;
    /* No literal holds a newline, so the lines can be searched as one. */
    struct span match = {0};
    struct bytes rest = slice(text, from, text.size);
    int found = matcher->options.whole_words ? search_words(state, rest, 0, &match)
                                             : search(state, rest, 0, &match);
    *offset = from + match.start;
    *sure = !matcher->options.whole_lines;
    return found;
}

static int verify(struct matcher_state *state, struct bytes line)
{
    struct span match;
    effort_renew(&state->effort, line.size);
    int status = effort_spend(&state->effort, 0);
    if (status)
        return status;
    if (state->backtracker && !state->matcher->options.whole_words)
        return backtrack_matches(state->backtracker, line);
    return find_span(state, line, 0, &match);
}

/* Here and below, the last line of `text` has no newline. */
static int scan_lines(struct matcher_state *state, struct bytes text, size_t from,
                      struct span *line)
{
    for (; from <= text.size; from = line->end + 1) {
        size_t offset;
        bool sure;
        effort_renew(&state->effort, text.size - from);
        int found = find_candidate(state, text, from, &offset, &sure);
        if (found <= 0)
            return found;
        *line = line_around(text, from, offset);
        if (!sure)
            found = verify(state, slice(text, line->start, line->end));
        if (found)
            return found;
    }
    return 0;
}

static int prefilter_lines(struct matcher_state *state, struct bytes text, size_t from,
                           struct span *line)
{
    for (size_t offset; prefilter_find(&state->matcher->prefilter, text, from, &offset);) {
        struct span candidate = line_around(text, from, offset);
        int found = effort_spend(&state->effort, 0);
        if (!found)
            found = scan_lines(state, slice(text, 0, candidate.end), candidate.start, line);
        if (found)
            return found;
        from = candidate.end + 1;
    }
    return 0;
}

int matcher_find_line(struct matcher_state *state, struct bytes text, size_t from,
                      struct span *line)
{
    if (from >= text.size)
        return 0;
    effort_renew(&state->effort, text.size - from);
    int status = effort_spend(&state->effort, 0);
    if (status)
        return status;
    text.size -= text.data[text.size - 1] == '\n';
    return state->matcher->prefilter.size > 0 ? prefilter_lines(state, text, from, line)
                                              : scan_lines(state, text, from, line);
}
